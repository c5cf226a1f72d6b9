/* What the tests of the public API share: an archive in memory, and a monitor that keeps notes. */
#include "tests/unit/library_rig.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int64_t movable(const struct store *store, uint64_t offset, size_t size)
{
    if (store->step && size > store->step)
        size = store->step;
    errno = EIO;
    return store->fail_at && offset + size > store->fail_at ? -1 : (int64_t)size;
}

static int64_t store_write(void *context, const void *data, size_t size)
{
    struct store *store = context;
    const int64_t moved = movable(store, store->bytes.size, size);
    return moved < 0 || !buffer_append(&store->bytes, data, (size_t)moved) ? -1 : moved;
}

static int64_t store_read_at(void *context, void *data, size_t size, uint64_t offset)
{
    struct store *store = context;
    const size_t left = offset < store->bytes.size ? store->bytes.size - (size_t)offset : 0;
    const int64_t moved = movable(store, offset, size < left ? size : left);
    if (moved > 0) {
        memcpy(data, store->bytes.data + offset, (size_t)moved);
        store->bytes_read += (size_t)moved;
    }
    return moved;
}

static int64_t store_read(void *context, void *data, size_t size)
{
    struct store *store = context;
    const int64_t moved = store_read_at(store, data, size, store->position);
    store->position += moved > 0 ? (size_t)moved : 0;
    return moved;
}

static harc_stream stream_on(struct store *store)
{
    harc_stream stream = HARC_INIT(harc_stream);
    stream.kind = HARC_STREAM_CALLBACKS;
    stream.name = "the store";
    stream.context = store;
    store->position = 0;
    store->bytes_read = 0;
    return stream;
}

harc_stream store_for_writing(struct store *store)
{
    harc_stream stream = stream_on(store);
    stream.write = store_write;
    return stream;
}

harc_stream store_as_pipe(struct store *store)
{
    harc_stream stream = stream_on(store);
    stream.read = store_read;
    return stream;
}

harc_stream store_by_ranges(struct store *store)
{
    harc_stream stream = stream_on(store);
    stream.read_at = store_read_at;
    stream.length = store->bytes.size;
    return stream;
}

static void note_message(void *context, const harc_message *message)
{
    struct notes *notes = context;
    snprintf(notes->message, sizeof notes->message, "%s: %s", message->path ? message->path : "",
             message->text);
}

static void note_entry(void *context, const harc_entry *entry)
{
    struct notes *notes = context;
    notes->entries += entry->path != NULL;
}

static int note_progress(void *context, const harc_progress *progress)
{
    struct notes *notes = context;
    const harc_progress *last = &notes->last;
    if (notes->progress_calls++)
        notes->went_back |=
            progress->entries < last->entries || progress->content_bytes < last->content_bytes ||
            progress->archive_bytes < last->archive_bytes || progress->fraction < last->fraction;
    notes->last = *progress;
    return notes->progress_calls == notes->cancel_at;
}

harc_monitor monitor_into(struct notes *notes)
{
    harc_monitor monitor = HARC_INIT(harc_monitor);
    monitor.context = notes;
    monitor.message = note_message;
    monitor.entry = note_entry;
    monitor.progress = note_progress;
    return monitor;
}

uint8_t *noise(size_t size, uint64_t seed)
{
    uint8_t *data = malloc(size + sizeof seed);
    if (!data)
        abort();
    for (size_t at = 0; at < size; at += sizeof seed) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        const uint64_t word = seed ^ seed >> 29;
        memcpy(data + at, &word, sizeof word);
    }
    return data;
}

harc_entry file_entry(const char *path, size_t size)
{
    harc_entry entry = HARC_INIT(harc_entry);
    entry.path = path;
    entry.type = HARC_FILE;
    entry.mode = 0644;
    entry.size = size;
    return entry;
}
