/* An entry's type and mode as `ls -l` shows them. */
#ifndef CLI_OUTPUT_MODE_TEXT_H
#define CLI_OUTPUT_MODE_TEXT_H

#include "cli/output/units.h"

#include <harc/harc.h>

/* "drwxr-xr-x". A hard link has an 'h'. */
struct short_text mode_text(const harc_entry *entry);

#endif
