/* Cuts the bytes of one snapshot into spans as they are written, and makes their parity frames. */
#ifndef HARC_PARITY_WRITER_H
#define HARC_PARITY_WRITER_H

#include "formats/harc/fields/frame.h"

/* Its functions return false or NULL for want of memory. */
struct parity_writer;

/* `percent` is 1 to 50. `first` is the snapshot's first frame, or one like it with the offset 0 if
 * the signature comes first. The parity frames take their version, id and group from it. */
struct parity_writer *parity_writer_open(const struct frame *first, unsigned percent);
void parity_writer_free(struct parity_writer *writer);

/* Takes each byte of the snapshot in order, but for its parity frames and its trailer. */
bool parity_writer_add(struct parity_writer *writer, const void *data, size_t size);

/* Gives the snapshot, however short, at least the parity that a full span has at 1%. */
void parity_writer_strengthen(struct parity_writer *writer);

/* Lets the snapshot survive the loss of a sector, however early in its file it ends. */
void parity_writer_guard_sectors(struct parity_writer *writer);

/* How many bytes parity_writer_finish() would give after `more` bytes. That is exact for 0, and for
 * others unless they take the snapshot into another span or another way of laying it out. */
uint64_t parity_writer_foresee(const struct parity_writer *writer, size_t more);

/* These two give the parity frames that must be written next, which last until the next call. */

/* For a place where skippable frames may stand. There are none unless a span is full. */
const struct buffer *parity_writer_pause(struct parity_writer *writer);

/* The trailer with this payload must follow them. */
const struct buffer *parity_writer_finish(struct parity_writer *writer,
                                          const uint8_t trailer[TRAILER_PAYLOAD_SIZE]);

#endif
