/* Repeats a zip's member from the zip itself. Any file in a tar may turn out to have a hard link,
 * so converting one would otherwise keep a temporary copy of them all. */
#ifndef FOREIGN_WRITE_READBACK_H
#define FOREIGN_WRITE_READBACK_H

#include "formats/foreign/write/stash.h"

/* Where in its file the zip starts, or -1 if it is no zip or cannot be read. Nothing must have been
 * written yet. */
int64_t readback_origin(const struct writer *writer);

/* Writes a whole member with the content of `kept`. False if the job failed. */
bool readback_write(struct writer *writer, int64_t origin, const struct kept *kept,
                    const harc_entry *entry);

#endif
