/* The deflater on libdeflate, which writes only whole streams. To let another segment follow one,
 * its last block is found, whose mark as the final one is then cleared. */
#include "formats/foreign/write/deflater.h"

#include "formats/foreign/common/inflater.h"

#include <libdeflate.h>
#include <stdlib.h>

enum { BLOCK_HEADER_BITS = 3 };

struct deflater {
    struct libdeflate_compressor *compressor;
    struct inflater *inflater;
    uint8_t discarded[256 << 10];
};

struct deflater *deflater_new(int level)
{
    struct deflater *deflater = calloc(1, sizeof *deflater);
    if (!deflater)
        return NULL;
    deflater->compressor = libdeflate_alloc_compressor(level);
    deflater->inflater = inflater_new();
    if (deflater->compressor && deflater->inflater)
        return deflater;
    deflater_free(deflater);
    return NULL;
}

void deflater_free(struct deflater *deflater)
{
    if (!deflater)
        return;
    libdeflate_free_compressor(deflater->compressor);
    free(deflater->inflater);
    free(deflater);
}

/* Both are counted in bits. */
struct block_span {
    size_t start;
    size_t end;
};

/* A block's first bit says whether it is the final one, which ends in the last byte. */
static bool find_final_block(struct deflater *deflater, const uint8_t *stream, size_t size,
                             struct block_span *block)
{
    *block = (struct block_span){0};
    do {
        block->start = block->end;
        block->end =
            inflater_find_block_end(deflater->inflater, (struct bytes){stream, size}, block->start,
                                    deflater->discarded, sizeof deflater->discarded);
        if (block->end <= block->start)
            return false;
    } while (!(stream[block->start / 8] >> block->start % 8 & 1));
    return (block->end + 7) / 8 == size;
}

/* Turns the final block of the stream at `start` into a common one. An empty stored block follows
 * it, since that is the only kind to end at a byte's boundary. Its header is all zero bits. */
static bool leave_open(struct deflater *deflater, struct buffer *out, size_t start)
{
    static const uint8_t zero = 0;
    static const uint8_t empty_length[] = {0x00, 0x00, 0xff, 0xff};
    uint8_t *stream = out->data + start;
    const size_t size = out->size - start;
    struct block_span final;
    if (!find_final_block(deflater, stream, size, &final))
        return false;
    stream[final.start / 8] &= (uint8_t) ~(1U << final.start % 8);
    const size_t spare_bits = 8 * size - final.end;
    stream[size - 1] &= (uint8_t)(0xff >> spare_bits);
    if (spare_bits < BLOCK_HEADER_BITS)
        buffer_append(out, &zero, 1);
    return buffer_append(out, empty_length, sizeof empty_length);
}

bool deflater_append(struct deflater *deflater, const uint8_t *data, size_t size, bool is_last,
                     struct buffer *out)
{
    const size_t start = out->size;
    const size_t bound = libdeflate_deflate_compress_bound(deflater->compressor, size);
    if (!buffer_reserve(out, bound))
        return false;
    out->size +=
        libdeflate_deflate_compress(deflater->compressor, data, size, out->data + start, bound);
    return is_last || leave_open(deflater, out, start);
}
