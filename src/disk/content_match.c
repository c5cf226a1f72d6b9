/* Compares a piece of an entry, or a file, with a file on disk. */
#include "disk/content_match.h"

#include "disk/node.h"
#include "io/fdio.h"

#include <string.h>

enum { CHUNK = 32 << 10 };

/* NULL `data` stands for a hole, whose zeros need not be read where the file has a hole too. */
static bool search_run(int fd, const uint8_t *data, uint64_t start, uint64_t end, uint64_t *offset)
{
    static const uint8_t zeros[CHUNK];
    uint8_t chunk[CHUNK];
    for (uint64_t at = start; at < end; at += CHUNK) {
        if (!data)
            at = extent_next_data(fd, at, end);
        if (at == end)
            break;
        const size_t size = end - at < CHUNK ? (size_t)(end - at) : CHUNK;
        const uint8_t *expected = data ? data + (at - start) : zeros;
        size_t got;
        if (!fd_read_at(fd, chunk, size, at, &got))
            return false;
        if (got < size || memcmp(chunk, expected, size) != 0) {
            size_t same = 0;
            while (same < got && chunk[same] == expected[same])
                same++;
            *offset = at + same;
            break;
        }
    }
    return true;
}

bool find_difference(int fd, uint64_t size, const struct batch *batch, const struct item *item,
                     uint64_t *offset)
{
    *offset = NO_DIFFERENCE;
    for (struct run run = {0}; *offset == NO_DIFFERENCE && item_next_run(item, &run);) {
        const uint64_t end = run.offset + run.length < size ? run.offset + run.length : size;
        const uint8_t *data = run.is_hole ? NULL : batch->data.data + run.data_at;
        if (run.offset < end && !search_run(fd, data, run.offset, end, offset))
            return false;
    }
    return true;
}

bool files_match(int a, int b, uint64_t size)
{
    uint8_t chunk[CHUNK];
    uint64_t difference = NO_DIFFERENCE;
    for (uint64_t at = 0; at < size && difference == NO_DIFFERENCE;) {
        uint64_t end = extent_next_data(a, at, size);
        const bool is_hole = end > at;
        size_t got = 0;
        if (!is_hole) {
            const size_t wanted = size - at < CHUNK ? (size_t)(size - at) : CHUNK;
            if (!fd_read_at(a, chunk, wanted, at, &got) || got < wanted)
                return false;
            end = at + got;
        }
        if (!search_run(b, is_hole ? NULL : chunk, at, end, &difference))
            return false;
        at = end;
    }
    return difference == NO_DIFFERENCE;
}
