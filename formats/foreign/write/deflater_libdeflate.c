/* The deflater on libdeflate, which writes only whole streams. To let another segment follow one,
 * zlib finds its last block, whose mark as the final one is then cleared. */
#include "formats/foreign/write/deflater.h"

#include <libdeflate.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>

/* What inflate() says in data_type. */
enum { UNUSED_BITS = 0x3f, IN_FINAL_BLOCK = 0x40, AT_END_OF_BLOCK = 0x80 };

enum { BLOCK_HEADER_BITS = 3 };

struct deflater {
    struct libdeflate_compressor *compressor;
    z_stream inflater;
    uint8_t discarded[128 << 10];
};

struct deflater *deflater_new(int level)
{
    struct deflater *deflater = calloc(1, sizeof *deflater);
    if (!deflater)
        return NULL;
    deflater->compressor = libdeflate_alloc_compressor(level);
    if (deflater->compressor && inflateInit2(&deflater->inflater, -MAX_WBITS) == Z_OK)
        return deflater;
    deflater_free(deflater);
    return NULL;
}

void deflater_free(struct deflater *deflater)
{
    if (!deflater)
        return;
    libdeflate_free_compressor(deflater->compressor);
    inflateEnd(&deflater->inflater);
    free(deflater);
}

/* Both are counted in bits. */
struct block_span {
    size_t start;
    size_t end;
};

/* The stream is sound, so this fails only if memory runs out. */
static bool find_final_block(struct deflater *deflater, const uint8_t *stream, size_t size,
                             struct block_span *block)
{
    z_stream *inflater = &deflater->inflater;
    if (inflateReset(inflater) != Z_OK)
        return false;
    inflater->next_in = stream;
    inflater->avail_in = (uInt)size;
    *block = (struct block_span){0};
    for (;;) {
        inflater->next_out = deflater->discarded;
        inflater->avail_out = sizeof deflater->discarded;
        if (inflate(inflater, Z_BLOCK) != Z_OK)
            return false;
        if (!(inflater->data_type & AT_END_OF_BLOCK))
            continue;
        block->start = block->end;
        block->end = 8 * (size - inflater->avail_in) - (size_t)(inflater->data_type & UNUSED_BITS);
        if (inflater->data_type & IN_FINAL_BLOCK)
            return true;
    }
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

uint32_t deflater_crc(const uint8_t *data, size_t size)
{
    return libdeflate_crc32(0, data, size);
}
