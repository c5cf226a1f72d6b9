/* Turns libarchive's entries into harc's. */
#ifndef FOREIGN_READ_IMPORT_H
#define FOREIGN_READ_IMPORT_H

#include "base/entry.h"
#include "base/job.h"

#include <archive_entry.h>

/* The entry points into `arena`, whose `failed` tells if memory ran out. Its path is NULL if the
 * member has none, and its type 0 if harc has no such type. Metadata that it cannot take is
 * reported. Without `may_be_link`, a hard link comes as a file of its own. */
harc_entry import_entry(struct archive_entry *header, bool may_be_link, struct arena *arena,
                        struct job *job);

#endif
