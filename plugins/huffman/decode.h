/* Decodes a block. */
#ifndef HUFFMAN_DECODE_H
#define HUFFMAN_DECODE_H

#include "plugins/huffman/merge.h"

/* Starts zeroed, but for the merger's kernels. */
struct huffman_decoder {
    struct huffman_merger merger;
    bool has_code; /* The block has had a table. */
    struct huffman_scratch planes;
    struct huffman_scratch distances;
    struct huffman_scratch last_run;
};

/* Stops after the section that completes the first `wanted` bytes. After a failure, the merger's
 * reader holds the status and the cause. */
bool huffman_decode(struct huffman_decoder *decoder, const uint8_t *in, size_t size, uint8_t *out,
                    size_t decoded_size, size_t wanted);

/* For a format that holds planes of binary codes among fields of its own, which it takes from the
 * merger's reader. A plane has `size` bytes, and `room` bytes at `out` may be written. */
void huffman_start_block(struct huffman_decoder *decoder, const uint8_t *in, size_t size);
bool huffman_decode_plane(struct huffman_decoder *decoder, uint8_t *out, size_t size, size_t room);

void huffman_decoder_free(struct huffman_decoder *decoder);

#endif
