/* A window on an input, and libarchive's read, skip and seek callbacks over it. */
#include "formats/foreign/read/common/feed.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    POLL_STEP = 4 << 20,
    MAX_KEPT = 32 << 20,
    /* libarchive may have been given up to 4 KiB more than it has used. Just that much would put
     * each new block 16 bytes into a page, where some AMD CPUs copy at a third of the speed. */
    LOOK_BACK = 6 << 10
};

void feed_start(struct feed *feed, struct input *input, struct job *job)
{
    buffer_clear(&feed->window);
    *feed =
        (struct feed){.job = job, .input = input, .window = feed->window, .kept_from = UINT64_MAX};
}

void feed_free(struct feed *feed)
{
    buffer_free(&feed->window);
}

static uint64_t window_end(const struct feed *feed)
{
    return feed->window_at + feed->window.size;
}

static struct bytes window_from(const struct feed *feed, uint64_t position)
{
    if (position < feed->window_at)
        return (struct bytes){0};
    return bytes_after(bytes_of(&feed->window), position - feed->window_at);
}

static void drop_old_bytes(struct feed *feed)
{
    uint64_t first = feed->position > LOOK_BACK ? feed->position - LOOK_BACK : 0;
    if (feed->kept_from < first && first - feed->kept_from <= MAX_KEPT)
        first = feed->kept_from;
    if (first <= feed->window_at)
        return;
    const struct bytes rest = window_from(feed, first);
    memmove(feed->window.data, rest.data, rest.size);
    feed->window.size = rest.size;
    feed->window_at = first;
}

/* False if nothing more came. */
static bool load_block(struct feed *feed)
{
    struct input *input = feed->input;
    drop_old_bytes(feed);
    if (!buffer_reserve(&feed->window, FEED_BLOCK))
        return job_no_memory(feed->job);
    if (input->seekable)
        input->position = window_end(feed);
    size_t size = FEED_BLOCK;
    if (window_end(feed) < feed->limit && feed->limit - window_end(feed) < size)
        size = (size_t)(feed->limit - window_end(feed));
    size_t got = 0;
    if (!input_read(input, feed->job, feed->window.data + feed->window.size, size, &got))
        return false;
    feed->window.size += got;
    /* Skipping through a large compressed member must not put off a cancellation. */
    feed->unpolled += got;
    if (feed->unpolled >= POLL_STEP) {
        feed->unpolled = 0;
        job_poll(feed->job);
    }
    return got > 0;
}

struct bytes feed_peek(struct feed *feed, size_t wanted)
{
    bool more = true;
    while (more && window_end(feed) - feed->position < wanted && !job_failed(feed->job))
        more = load_block(feed);
    feed->ended = window_end(feed) == feed->position;
    return window_from(feed, feed->position);
}

struct bytes feed_take(struct feed *feed, uint64_t most)
{
    const struct bytes taken = bytes_first(feed_peek(feed, 1), most);
    feed->position += taken.size;
    return taken;
}

bool feed_move(struct feed *feed, uint64_t position)
{
    const struct input *input = feed->input;
    feed->ended = false;
    if (position >= feed->window_at && position <= window_end(feed)) {
        feed->position = position;
    } else if (input->seekable) {
        feed->position = position < input->size ? position : input->size;
        feed->window_at = feed->position;
        buffer_clear(&feed->window);
    } else {
        while (feed->position < position && !feed->ended)
            feed_take(feed, position - feed->position);
    }
    return feed->position == position;
}

void feed_expect(struct feed *feed, uint64_t end)
{
    feed->limit = end;
    input_limit_read_ahead(feed->input, end);
    if (end > feed->position)
        input_expect(feed->input, feed->position, end - feed->position);
}

bool feed_pass_zeros(struct feed *feed)
{
    for (;;) {
        const struct bytes next = feed_peek(feed, 1);
        const size_t zeros = bytes_leading_zeros(next);
        feed->position += zeros;
        if (zeros < next.size || next.size == 0)
            return next.size > 0;
    }
}

bool feed_has_data_from(struct feed *feed, uint64_t position)
{
    if (!feed_move(feed, position))
        return false;
    return feed_pass_zeros(feed);
}

void feed_keep(struct feed *feed, uint64_t position)
{
    feed->kept_from = position;
}

void feed_release(struct feed *feed)
{
    feed->kept_from = UINT64_MAX;
}

struct bytes feed_kept(const struct feed *feed)
{
    return window_from(feed, feed->kept_from);
}

static la_ssize_t on_read(struct archive *handle, void *context, const void **block)
{
    struct feed *feed = context;
    const struct bytes taken = feed_take(feed, UINT64_MAX);
    if (job_failed(feed->job)) {
        archive_set_error(handle, EIO, "the input failed");
        return ARCHIVE_FATAL;
    }
    *block = taken.data;
    return (la_ssize_t)taken.size;
}

/* It stops at the input's end, so that libarchive notices a member that is cut short. */
static la_int64_t on_skip(struct archive *handle, void *context, la_int64_t wanted)
{
    (void)handle;
    struct feed *feed = context;
    const uint64_t before = feed->position;
    feed_move(feed, before + (uint64_t)wanted);
    return (la_int64_t)(feed->position - before);
}

static la_int64_t on_seek(struct archive *handle, void *context, la_int64_t offset, int whence)
{
    (void)handle;
    struct feed *feed = context;
    const uint64_t base = whence == SEEK_END   ? feed->input->size
                          : whence == SEEK_CUR ? feed->position
                                               : feed->origin;
    const uint64_t position = base + (uint64_t)offset;
    if (position > INT64_MAX || position < feed->origin)
        return ARCHIVE_FATAL;
    feed_move(feed, position);
    return (la_int64_t)(position - feed->origin);
}

int feed_open(struct feed *feed, struct archive *handle, bool random_access)
{
    feed->origin = feed->position;
    archive_read_set_read_callback(handle, on_read);
    if (feed->input->seekable)
        archive_read_set_skip_callback(handle, on_skip);
    if (feed->input->seekable && random_access)
        archive_read_set_seek_callback(handle, on_seek);
    if (archive_read_set_callback_data(handle, feed) != ARCHIVE_OK)
        return ARCHIVE_FATAL;
    return archive_read_open1(handle);
}

uint64_t feed_used(const struct feed *feed, struct archive *handle)
{
    enum { BEFORE_ALL_FILTERS = -1 };
    return feed->origin + (uint64_t)archive_filter_bytes(handle, BEFORE_ALL_FILTERS);
}

bool read_range(const struct input *input, struct job *job, struct buffer *buffer, uint64_t offset,
                uint64_t size)
{
    buffer_clear(buffer);
    if (offset > input->size || size > input->size - offset || size > SIZE_MAX)
        return false;
    if (!buffer_reserve(buffer, (size_t)size))
        return job_no_memory(job);
    if (!input_read_at(input, job, buffer->data, (size_t)size, offset, &buffer->size, false))
        return false;
    return buffer->size == size;
}

bool input_begins(const struct input *input, struct bytes signature)
{
    return bytes_begin(bytes_of(&input->head), signature);
}
