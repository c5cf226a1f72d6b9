/* The deflater on zlib, for a build without libdeflate. It takes about twice the time. */
#include "formats/foreign/write/deflater.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>

enum {
    USUAL_MEMORY_LEVEL = 8,
    FLUSH_ROOM = 16 /* deflateBound() does not count the empty block that a flush adds. */
};

struct deflater {
    z_stream stream;
};

struct deflater *deflater_new(int level)
{
    struct deflater *deflater = calloc(1, sizeof *deflater);
    if (deflater &&
        deflateInit2(&deflater->stream, level < Z_BEST_COMPRESSION ? level : Z_BEST_COMPRESSION,
                     Z_DEFLATED, -MAX_WBITS, USUAL_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK)
        return deflater;
    free(deflater);
    return NULL;
}

void deflater_free(struct deflater *deflater)
{
    if (deflater)
        deflateEnd(&deflater->stream);
    free(deflater);
}

bool deflater_append(struct deflater *deflater, const uint8_t *data, size_t size, bool is_last,
                     struct buffer *out)
{
    z_stream *stream = &deflater->stream;
    if (deflateReset(stream) != Z_OK)
        return false;
    const size_t room = deflateBound(stream, size) + FLUSH_ROOM;
    if (!buffer_reserve(out, room))
        return false;
    stream->next_in = data;
    stream->avail_in = (uInt)size;
    stream->next_out = out->data + out->size;
    stream->avail_out = (uInt)room;
    const int result = deflate(stream, is_last ? Z_FINISH : Z_SYNC_FLUSH);
    out->size += room - stream->avail_out;
    return result == (is_last ? Z_STREAM_END : Z_OK) && stream->avail_out > 0;
}

uint32_t deflater_crc(const uint8_t *data, size_t size)
{
    return (uint32_t)crc32(0, data, (uInt)size);
}
