/* Computes the checksums and parity shards of one span as its bytes go by, without keeping them. */
#ifndef HARC_PARITY_ENCODER_H
#define HARC_PARITY_ENCODER_H

#include "formats/harc/parity/span.h"

/* The factor in GF(256) of a data row in a parity row. The rows must add up to less than 255. */
uint8_t galois_factor(size_t parity_row, size_t data_row);

/* Adds factors[i] times `data` to sums[i], for each i below `count`. */
void galois_multiply_add(uint8_t *factors, size_t count, const uint8_t *data, size_t size,
                         uint8_t **sums);

struct encoder {
    struct shard_layout layout;
    size_t length;
    uint8_t *parity;    /* Row by row. */
    struct buffer sums; /* Of the data shards that are complete. */
    uint8_t *partial;   /* The start of the next one. */
};

/* The functions that return false do so for want of memory. encoder_free() is due in any case. */
bool encoder_init(struct encoder *encoder, const struct shard_layout *layout);
void encoder_free(struct encoder *encoder);

/* How many more bytes the code has room for. */
size_t encoder_room(const struct encoder *encoder);

bool encoder_add(struct encoder *encoder, const uint8_t *data, size_t size);

/* Appends both parity frames of the span, which has the encoder's length and layout,
 * but perhaps fewer parity rows. */
bool encoder_build_pair(const struct encoder *encoder, const struct span *span,
                        struct buffer *pair);

/* Adds a part of a data row to `rows` rows of parity, which lie `stride` bytes apart. */
void encode_row(size_t data_row, const uint8_t *data, size_t size, uint8_t *parity, size_t rows,
                size_t stride);

#endif
