/* Turns harc's entries into libarchive's. */
#ifndef FOREIGN_WRITE_EXPORT_H
#define FOREIGN_WRITE_EXPORT_H

#include "base/batch.h"
#include "base/job.h"

#include <archive_entry.h>

/* Replaces what `header` held. */
void export_entry(struct archive_entry *header, const harc_entry *entry, struct job *job);

/* Gives the header of a file in a tar its map of holes. */
void export_holes(struct archive_entry *header, const struct hole *holes, size_t count);

#endif
