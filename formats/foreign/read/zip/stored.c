/* The bytes that a zip stores for a member, before any decoding. */
#include "formats/foreign/read/zip/stored.h"

#include <string.h>

enum { LOOK_AHEAD = 4 + 4 + 8 + 8 + 4 }; /* The longest descriptor, and the signature after it. */

struct descriptor {
    size_t length; /* 0 if there is none. */
    uint32_t crc;
    uint64_t size;
};

void zip_stored_start(struct zip_stored *stored, struct reader *reader,
                      const struct zip_record *record, enum zip_extent extent)
{
    stored->reader = reader;
    stored->record = *record;
    stored->extent = extent;
    stored->count = 0;
    spool_free(&stored->spool);
}

void zip_stored_free(struct zip_stored *stored)
{
    spool_free(&stored->spool);
    buffer_free(&stored->unspooled);
}

/* A descriptor is told from data that looks like one, such as that of a zip inside this one, by
 * stating the right size and by what follows it. */
static struct descriptor parse_with_width(struct bytes bytes, uint64_t stored_size, size_t width)
{
    struct cursor in = cursor_of(bytes);
    if (bytes_begin(bytes, ZIP_DESCRIPTOR_SIGNATURE))
        get_run(&in, 4);
    struct descriptor descriptor = {.crc = (uint32_t)get_le(&in, 4)};
    const uint64_t stated = get_le(&in, width);
    descriptor.size = get_le(&in, width) & INT64_MAX;
    const bool is_followed_rightly = cursor_left(&in) < 4 ||
                                     bytes_begin(cursor_rest(&in), ZIP_MEMBER_SIGNATURE) ||
                                     bytes_begin(cursor_rest(&in), ZIP_RECORD_SIGNATURE);
    if (!in.flaw && is_followed_rightly &&
        stated == (width == 4 ? (uint32_t)stored_size : stored_size))
        descriptor.length = bytes.size - cursor_left(&in);
    return descriptor;
}

/* Java writes sizes of 8 bytes without announcing them. */
static struct descriptor parse_descriptor(const struct zip_stored *stored, struct bytes bytes,
                                          uint64_t stored_size)
{
    const size_t width = stored->record.is_zip64 ? 8 : 4;
    const struct descriptor descriptor = parse_with_width(bytes, stored_size, width);
    return descriptor.length ? descriptor : parse_with_width(bytes, stored_size, 12 - width);
}

static bool pass_descriptor(struct zip_stored *stored)
{
    struct feed *feed = &stored->reader->feed;
    const struct descriptor descriptor =
        parse_descriptor(stored, feed_peek(feed, LOOK_AHEAD), stored->count);
    if (descriptor.length == 0)
        return false;
    stored->record.crc = descriptor.crc;
    stored->record.size = descriptor.size;
    stored->record.stored_size = stored->count;
    stored->extent = ZIP_PASSED;
    feed_move(feed, feed->position + descriptor.length);
    return true;
}

/* How many of the next bytes are surely data. 0 at a descriptor, or at the input's end. */
static size_t count_before_descriptor(struct zip_stored *stored)
{
    const struct bytes bytes = feed_peek(&stored->reader->feed, 2 * LOOK_AHEAD);
    const size_t clear = bytes.size < 2 * LOOK_AHEAD ? bytes.size : bytes.size - LOOK_AHEAD;
    const struct bytes signature = ZIP_DESCRIPTOR_SIGNATURE;
    for (size_t at = 0; at < clear; at++) {
        const uint8_t *found =
            memmem(bytes.data + at, bytes.size - at, signature.data, signature.size);
        if (!found)
            break;
        at = (size_t)(found - bytes.data);
        if (at < clear &&
            parse_descriptor(stored, bytes_after(bytes, at), stored->count + at).length)
            return at;
    }
    return clear;
}

static struct bytes take_from_spool(struct zip_stored *stored)
{
    struct job *job = stored->reader->job;
    const uint64_t left = stored->spool.size - stored->count;
    const size_t size = left < FEED_BLOCK ? (size_t)left : FEED_BLOCK;
    if (!buffer_reserve(&stored->unspooled, FEED_BLOCK))
        job_no_memory(job);
    if (size == 0 || job_failed(job) ||
        !spool_read(&stored->spool, job, stored->unspooled.data, size, stored->count))
        return (struct bytes){0};
    stored->count += size;
    return (struct bytes){stored->unspooled.data, size};
}

struct bytes zip_stored_take(struct zip_stored *stored)
{
    uint64_t most = 0;
    switch (stored->extent) {
    case ZIP_SIZE_IS_STATED:
        most = stored->record.stored_size - stored->count;
        if (most == 0)
            stored->extent = ZIP_PASSED;
        break;
    case ZIP_ENDS_AT_DESCRIPTOR:
        most = count_before_descriptor(stored);
        if (most == 0)
            pass_descriptor(stored);
        break;
    case ZIP_SPOOLED:
        return take_from_spool(stored);
    case ZIP_PASSED:
    case ZIP_CUT:
        return (struct bytes){0};
    }
    if (stored->extent == ZIP_PASSED)
        return (struct bytes){0};
    const struct bytes bytes = feed_take(&stored->reader->feed, most);
    stored->count += bytes.size;
    if (bytes.size == 0) {
        stored->extent = ZIP_CUT;
        reader_lose_to_cut(stored->reader);
    }
    return bytes;
}

/* A descriptor may lack its signature, and then only the decoder can find it. */
void zip_stored_give_back(struct zip_stored *stored, size_t count)
{
    if (stored->extent != ZIP_ENDS_AT_DESCRIPTOR)
        return;
    stored->count -= count;
    feed_move(&stored->reader->feed, stored->reader->feed.position - count);
    pass_descriptor(stored);
}

void zip_stored_find_sizes(struct zip_stored *stored)
{
    if (stored->extent != ZIP_ENDS_AT_DESCRIPTOR)
        return;
    for (struct bytes bytes = zip_stored_take(stored); bytes.size; bytes = zip_stored_take(stored))
        if (!spool_append(&stored->spool, stored->reader->job, bytes.data, bytes.size))
            return;
    if (stored->extent == ZIP_PASSED) {
        stored->extent = ZIP_SPOOLED;
        stored->count = 0;
    }
}

void zip_stored_pass(struct zip_stored *stored)
{
    if (stored->extent == ZIP_SPOOLED)
        stored->extent = ZIP_PASSED;
    while (stored->extent != ZIP_PASSED && stored->extent != ZIP_CUT)
        zip_stored_take(stored);
}
