/* Writes an xz stream in blocks, so that its bytes are the same for any number of threads. */
#ifndef FOREIGN_WRITE_XZ_ENCODER_H
#define FOREIGN_WRITE_XZ_ENCODER_H

#include "io/output.h"

/* It uses fewer threads where memory is short. These fail the job when they return NULL or false.
 */
struct xz_encoder *xz_encoder_new(struct output *output, int level, size_t most_threads);
bool xz_encoder_write(struct xz_encoder *encoder, const void *data, size_t size);
bool xz_encoder_finish(struct xz_encoder *encoder);

/* It takes NULL too. */
void xz_encoder_free(struct xz_encoder *encoder);

#endif
