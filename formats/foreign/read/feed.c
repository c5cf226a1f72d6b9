/* libarchive's read, skip and seek callbacks over an input. */
#include "formats/foreign/read/feed.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { POLL_STEP = 4 << 20 };

bool bytes_are_zero(const uint8_t *data, size_t size)
{
    return size == 0 || (data[0] == 0 && memcmp(data, data + 1, size - 1) == 0);
}

static void collect_watched(struct feed *feed)
{
    const uint64_t end = feed->input->position;
    const uint64_t next = feed->watched_at + feed->watched_size;
    if (next >= end || end - next > feed->window_size)
        return;
    const size_t there = (size_t)(end - next);
    const size_t room = FEED_WATCH - feed->watched_size;
    const size_t count = there < room ? there : room;
    memcpy(feed->watched + feed->watched_size, feed->window + feed->window_size - there, count);
    feed->watched_size += count;
}

void feed_watch(struct feed *feed, uint64_t position)
{
    feed->watched_at = position;
    feed->watched_size = 0;
    collect_watched(feed);
}

/* The block is the last *got bytes of the window. */
static bool load_block(struct feed *feed, size_t *got)
{
    const size_t kept = feed->window_size < FEED_OVERLAP ? feed->window_size : FEED_OVERLAP;
    memmove(feed->window, feed->window + feed->window_size - kept, kept);
    uint8_t *block = feed->window + kept;
    const bool read = input_read(feed->input, block, FEED_BLOCK, got);
    feed->window_size = kept + *got;
    feed->ended = *got == 0;
    collect_watched(feed);
    if (!bytes_are_zero(block, *got)) {
        feed->content_end = feed->input->position;
        for (size_t at = *got; block[at - 1] == 0; at--)
            feed->content_end--;
    }
    /* Skipping through a large compressed member must not put off a cancellation. */
    feed->unpolled += *got;
    if (feed->unpolled >= POLL_STEP) {
        feed->unpolled = 0;
        job_poll(feed->input->job);
    }
    return read && !job_failed(feed->input->job);
}

bool feed_drain(struct feed *feed)
{
    for (size_t got = 1; got > 0;)
        if (!load_block(feed, &got))
            return false;
    return true;
}

static la_ssize_t on_read(struct archive *handle, void *context, const void **block)
{
    struct feed *feed = context;
    size_t got = 0;
    if (!load_block(feed, &got)) {
        archive_set_error(handle, EIO, "the input failed");
        return ARCHIVE_FATAL;
    }
    *block = feed->window + feed->window_size - got;
    return (la_ssize_t)got;
}

static void move_to(struct feed *feed, uint64_t position)
{
    feed->input->position = position;
    feed->window_size = 0;
    feed->ended = false;
}

/* It stops at the input's end, so that libarchive notices a member that is cut short. */
static la_int64_t on_skip(struct archive *handle, void *context, la_int64_t wanted)
{
    (void)handle;
    struct feed *feed = context;
    const struct input *input = feed->input;
    const uint64_t left = input->size > input->position ? input->size - input->position : 0;
    const uint64_t step = (uint64_t)wanted < left ? (uint64_t)wanted : left;
    move_to(feed, input->position + step);
    return (la_int64_t)step;
}

static la_int64_t on_seek(struct archive *handle, void *context, la_int64_t offset, int whence)
{
    (void)handle;
    struct feed *feed = context;
    const uint64_t base = whence == SEEK_END   ? feed->input->size
                          : whence == SEEK_CUR ? feed->input->position
                                               : 0;
    const uint64_t position = base + (uint64_t)offset;
    if (position > INT64_MAX)
        return ARCHIVE_FATAL;
    move_to(feed, position);
    return (la_int64_t)position;
}

int feed_open(struct feed *feed, struct archive *handle, struct input *input, bool random_access)
{
    feed->input = input;
    move_to(feed, input->position);
    feed_watch(feed, input->position);
    archive_read_set_read_callback(handle, on_read);
    if (input->seekable)
        archive_read_set_skip_callback(handle, on_skip);
    if (input->seekable && random_access)
        archive_read_set_seek_callback(handle, on_seek);
    if (archive_read_set_callback_data(handle, feed) != ARCHIVE_OK)
        return ARCHIVE_FATAL;
    return archive_read_open1(handle);
}
