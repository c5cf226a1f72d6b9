/* Finds a 7z or a rar that follows other bytes. A program that unpacks one holds the signature
 * too, so a header must follow whose checksum is right. */
#include "formats/foreign/read/embedded.h"

#include "formats/foreign/read/7z/index.h"
#include "formats/foreign/read/rar/header.h"

#include <string.h>

enum { LOOK_AHEAD = 1 << 10 }; /* More than either format's first header needs. */

static enum family family_at(struct bytes bytes)
{
    /* Else each of many signatures could have all that follows it summed as its header. */
    bytes = bytes_first(bytes, LOOK_AHEAD);
    if (sevenzip_begins(bytes))
        return FAMILY_7Z;
    return rar_begins(bytes) ? FAMILY_RAR : FAMILY_UNKNOWN;
}

/* Of the first archive that starts with `signature` in the first `count` bytes, or else `count`. */
static size_t find_start(struct bytes window, size_t count, struct bytes signature)
{
    for (size_t at = 0; at < count; at++) {
        const uint8_t *found =
            memmem(window.data + at, window.size - at, signature.data, signature.size);
        if (!found)
            break;
        at = (size_t)(found - window.data);
        if (at < count && family_at(bytes_after(window, at)) != FAMILY_UNKNOWN)
            return at;
    }
    return count;
}

enum family find_embedded(struct input *input, struct job *job, uint64_t limit, uint64_t *start)
{
    struct feed feed = {0};
    feed_start(&feed, input, job);
    enum family family = FAMILY_UNKNOWN;
    while (family == FAMILY_UNKNOWN && feed.position < limit) {
        const struct bytes window = feed_peek(&feed, 2 * LOOK_AHEAD);
        const size_t clear = window.size < 2 * LOOK_AHEAD ? window.size : window.size - LOOK_AHEAD;
        const size_t count = bytes_first(bytes_first(window, clear), limit - feed.position).size;
        if (count == 0)
            break;
        size_t at = find_start(window, count, SEVENZIP_SIGNATURE);
        at = find_start(window, at, BYTES("Rar!"));
        if (at < count)
            family = family_at(bytes_after(window, at));
        feed_move(&feed, feed.position + at);
    }
    *start = feed.position;
    feed_free(&feed);
    return family;
}
