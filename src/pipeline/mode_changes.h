/* Changes to a mode, as chmod takes them: "644", or "u+rw,go=rX". */
#ifndef PIPELINE_MODE_CHANGES_H
#define PIPELINE_MODE_CHANGES_H

#include "base/arena.h"

#include <harc/harc.h>

bool mode_changes_are_valid(const char *changes);

/* For valid changes. Those that name nobody, such as "+w", give none of the rights in `umask`. The
 * entry's ACL follows its mode, as on disk. False if memory runs out. */
bool mode_changes_apply(const char *changes, uint32_t umask, harc_entry *entry,
                        struct arena *arena);

#endif
