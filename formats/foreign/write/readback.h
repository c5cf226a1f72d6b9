/* Repeats a zip's member from the zip itself. Any file in a tar may turn out to have a hard link,
 * so converting one would otherwise keep a temporary copy of them all. */
#ifndef FOREIGN_WRITE_READBACK_H
#define FOREIGN_WRITE_READBACK_H

#include "formats/foreign/write/writer.h"

/* Whether the output is a zip, in a file that can be read. */
bool readback_is_possible(const struct foreign_writer *writer);

/* Writes a whole member with the content of the one that has `number`. False if the job failed. */
bool readback_write(struct foreign_writer *writer, size_t number, const harc_entry *entry);

#endif
