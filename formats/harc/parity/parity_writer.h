/* Cuts the bytes of one snapshot into spans as they are written, and writes their parity frames. */
#ifndef HARC_PARITY_WRITER_H
#define HARC_PARITY_WRITER_H

#include "base/output.h"
#include "formats/harc/frame.h"

/* Its functions fail the job when they return false or NULL. */
struct parity_writer;

/* `percent` is 1 to 50. `*offset` is where the next byte goes, as the archive counts. The writer
 * keeps the pointer, and advances the offset past all that it writes. */
struct parity_writer *parity_writer_open(struct output *output, uint64_t *offset, unsigned percent,
                                         uint8_t version);
void parity_writer_free(struct parity_writer *writer);

/* Writes bytes that are to be protected. */
bool parity_writer_put(struct parity_writer *writer, const void *data, size_t size);

/* Says that a skippable frame may stand here. It writes parity if a span is full. */
bool parity_writer_pause(struct parity_writer *writer, uint64_t id);

/* Writes the last parity frames. The trailer with this payload must come next. */
bool parity_writer_finish(struct parity_writer *writer, uint64_t id,
                          const uint8_t trailer[TRAILER_PAYLOAD_SIZE]);

#endif
