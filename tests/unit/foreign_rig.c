/* A stand-in for the pipeline, which holds the source to its contract. */
#include "foreign_rig.h"

#include "base/hash.h"
#include "formats/foreign/read/source.h"
#include "formats/foreign/write/sink.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A few damaged bytes can claim any size. */
enum { MOST_CONTENT = 64 << 20, MOST_ENTRIES = 1 << 16 };

#define REQUIRE(condition) require(condition, #condition)

static void require(bool holds, const char *text)
{
    if (!holds) {
        fprintf(stderr, "not so: %s\n", text);
        abort();
    }
}

static void on_message(void *context, const harc_message *message)
{
    struct rig *rig = context;
    buffer_append_text(&rig->messages, message->text, strlen(message->text));
    buffer_append_text(&rig->messages, "\n", 1);
}

void rig_init(struct rig *rig)
{
    *rig = (struct rig){0};
    const harc_monitor monitor = {sizeof monitor, .context = rig, .message = on_message};
    job_init(&rig->job, &monitor, 1);
}

void rig_free(struct rig *rig)
{
    buffer_free(&rig->messages);
    buffer_free(&rig->archive);
    buffer_free(&rig->seen);
    arena_free(&rig->arena);
    batch_free(&rig->batch);
    job_destroy(&rig->job);
}

static int64_t on_write(void *context, const void *data, size_t size)
{
    return buffer_append(context, data, size) ? (int64_t)size : -1;
}

void rig_start(struct rig *rig, const char *format)
{
    job_restart(&rig->job);
    buffer_clear(&rig->messages);
    buffer_clear(&rig->archive);
    rig->output = (struct output){&rig->job, "out", .write = on_write, .context = &rig->archive};
    rig->sink = foreign_sink_open(&rig->output, format, &(harc_write_options){0});
    REQUIRE(rig->sink && rig->archive.size == 0);
}

void rig_commit(struct rig *rig, struct item item, const void *data)
{
    batch_clear(&rig->batch);
    struct item *added = batch_add(&rig->batch, &item.entry);
    REQUIRE(added && buffer_append(&rig->batch.data, data, item.length));
    item.span = item.length;
    for (size_t at = 0; at < item.hole_count; at++)
        item.span += item.holes[at].length;
    if (item.last)
        item.entry.size = item.offset + item.span;
    *added = item;
    if (!job_failed(&rig->job))
        rig->sink->commit(rig->sink, &rig->batch);
}

harc_status rig_finish(struct rig *rig)
{
    if (!job_failed(&rig->job))
        rig->sink->finish(rig->sink);
    rig->sink->destroy(rig->sink);
    return job_status(&rig->job);
}

struct memory {
    const uint8_t *data;
    size_t size;
    size_t position;
    bool trickles;
};

static int64_t on_read_at(void *context, void *data, size_t size, uint64_t offset)
{
    const struct memory *memory = context;
    const size_t left = memory->size - (size_t)offset;
    const size_t count = size < left ? size : left;
    if (count > 0)
        memcpy(data, memory->data + offset, count);
    return (int64_t)count;
}

static int64_t on_read(void *context, void *data, size_t size)
{
    struct memory *memory = context;
    const size_t most = memory->trickles ? memory->position % 7 + 1 : size;
    const int64_t count = on_read_at(memory, data, size < most ? size : most, memory->position);
    memory->position += (size_t)count;
    return count;
}

/* The entry whose pieces are being read. */
struct reading {
    bool wants_content;
    bool open;
    uint64_t offset;
    uint64_t total;
    struct seen seen;
    struct buffer content;
};

static void take_content(struct reading *reading, const struct batch *batch,
                         const struct item *item)
{
    uint64_t length = 0;
    for (struct run run = {0}; item_next_run(item, &run);) {
        uint8_t *room = buffer_extend(&reading->content, (size_t)run.length);
        REQUIRE(room && run.length > 0);
        if (run.is_hole)
            memset(room, 0, (size_t)run.length);
        else
            memcpy(room, batch->data.data + run.data_at, (size_t)run.length);
        *(run.is_hole ? &reading->seen.hole_bytes : &length) += run.length;
    }
    REQUIRE(length == item->length);
}

static void take_piece(struct rig *rig, struct reading *reading, const struct item *item)
{
    REQUIRE(item->first != reading->open && !entry_flaw(&item->entry));
    REQUIRE(item->first || item == rig->batch.items);
    REQUIRE(item->last || item == &rig->batch.items[rig->batch.count - 1]);
    if (item->first) {
        reading->seen = (struct seen){.entry = item->entry};
        reading->offset = 0;
        buffer_clear(&reading->content);
        REQUIRE(entry_detach(&reading->seen.entry, &rig->arena));
    }
    REQUIRE(item->offset == reading->offset);
    reading->offset += item->span;
    reading->open = !item->last;
    if (item->state != ITEM_SOUND)
        job_problem(&rig->job, item->fault, item->entry.path, "%s", item->cause);
    if ((reading->wants_content && (reading->total += item->span) > MOST_CONTENT) ||
        RIG_COUNT(rig) > MOST_ENTRIES)
        job_stop(&rig->job, HARC_OVER_LIMIT);
    else if (reading->wants_content)
        take_content(reading, &rig->batch, item);
    if (!item->last)
        return;
    REQUIRE(item->state != ITEM_SOUND || item->size_unknown || reading->offset == item->entry.size);
    reading->seen.entry.size = reading->offset;
    if (reading->content.size > 0 && item->state == ITEM_SOUND)
        reading->seen.hash = hash_bytes(reading->content.data, reading->content.size);
    REQUIRE(buffer_append(&rig->seen, &reading->seen, sizeof reading->seen));
}

harc_status rig_read(struct rig *rig, const uint8_t *archive, size_t size, enum access access,
                     bool content)
{
    job_restart(&rig->job);
    buffer_clear(&rig->messages);
    buffer_clear(&rig->seen);
    arena_free(&rig->arena);
    struct memory memory = {archive, size, 0, access == ACCESS_TRICKLE};
    const harc_stream stream = {.kind = HARC_STREAM_CALLBACKS,
                                .context = &memory,
                                .read = on_read,
                                .read_at = access == ACCESS_RANDOM ? on_read_at : NULL,
                                .length = size};
    struct input input;
    REQUIRE(input_open(&input, &rig->job, &stream));
    struct source *source =
        foreign_source_open(&input, &rig->job, NULL, &(struct request){.content = content});
    if (!source) {
        REQUIRE(job_failed(&rig->job) || rig->messages.size == 0);
        job_stop(&rig->job, HARC_NOT_ARCHIVE);
    }
    struct reading reading = {.wants_content = content};
    for (bool more = source != NULL; more && !job_failed(&rig->job);) {
        batch_clear(&rig->batch);
        more = source->next(source, &rig->batch);
        REQUIRE(rig->batch.data.size <= BATCH_DATA_MAX);
        for (size_t at = 0; at < rig->batch.count && !job_failed(&rig->job); at++)
            take_piece(rig, &reading, &rig->batch.items[at]);
    }
    REQUIRE(!reading.open || job_failed(&rig->job));
    if (source)
        source->destroy(source);
    buffer_free(&reading.content);
    input_close(&input);
    return job_status(&rig->job);
}
