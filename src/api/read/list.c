/* The operations that need an archive's entries, but no content. */
#include "api/read/transfer.h"
#include "pipeline/entry_status.h"

#include <string.h>

struct lister {
    struct sink sink;
    struct job *job;
    int (*visit)(void *context, const harc_entry *entry);
    void *context;
};

static void list_batch(struct sink *sink, struct batch *batch)
{
    const struct lister *lister = (struct lister *)sink;
    struct job *job = lister->job;
    pthread_mutex_lock(&job->lock);
    for (size_t at = 0; at < batch->count && !job_failed(job); at++)
        if (item_is_whole(&batch->items[at]) &&
            lister->visit(lister->context, &batch->items[at].entry) != 0)
            job_stop(job, HARC_CANCELLED);
    pthread_mutex_unlock(&job->lock);
}

harc_status harc_list(harc_reader *reader, const harc_selection *selection,
                      int (*visit)(void *context, const harc_entry *entry), void *context)
{
    struct lister lister = {{.commit = list_batch}, &reader->job, visit, context};
    struct reader_call call = reader_begin(reader);
    transfer(&call, selection, TRANSFER_ENTRIES, (struct flow){.sink = &lister.sink});
    return reader_end(&call);
}

/* An archive may name any number of codecs, and looking one up must stay cheap. */
struct counter {
    struct sink sink;
    harc_reader *reader;
    const struct source *source;
    struct table places;
    uint64_t last_number;
};

static uint64_t add_capped(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}

static bool count_use(struct counter *counter, const harc_codec_use *use)
{
    harc_reader *reader = counter->reader;
    const size_t length = strlen(use->codec);
    uint64_t place = table_get(&counter->places, use->codec, length);
    if (place == 0) {
        const harc_codec_use first = {arena_string(&reader->arena, use->codec), 0, 0};
        place = BUFFER_COUNT(&reader->uses, harc_codec_use) + 1;
        if (!first.codec || !buffer_append(&reader->uses, &first, sizeof first))
            return false;
        if (!table_set(&counter->places, use->codec, length, place))
            return false;
    }
    harc_codec_use *total = &BUFFER_ITEMS(&reader->uses, harc_codec_use)[place - 1];
    total->content_bytes += use->content_bytes;
    total->stored_bytes += use->stored_bytes;
    return true;
}

/* The source's name for its format may be read only where it may change: between its steps. */
static void name_format(struct sink *sink, struct batch *batch)
{
    const struct counter *counter = (struct counter *)sink;
    batch->sink_data = arena_string(&batch->arena, counter->source->format);
    if (batch->arena.failed)
        job_no_memory(&counter->reader->job);
}

static void count_batch(struct sink *sink, struct batch *batch)
{
    struct counter *counter = (struct counter *)sink;
    harc_reader *reader = counter->reader;
    harc_info *info = &reader->info;
    for (size_t at = 0; at < batch->count; at++) {
        const harc_entry *entry = &batch->items[at].entry;
        counter->last_number = batch->items[at].number;
        if (!item_is_whole(&batch->items[at]))
            continue;
        info->entries++;
        info->files += entry->type == HARC_FILE;
        info->directories += entry->type == HARC_DIRECTORY;
        info->links += entry->type == HARC_SYMLINK || entry->type == HARC_HARDLINK;
        info->content_bytes = add_capped(info->content_bytes, entry->size);
    }
    if (batch->input_position > info->archive_bytes)
        info->archive_bytes = batch->input_position;
    if (batch->sink_data && strcmp(info->format, batch->sink_data) != 0)
        info->format = arena_string(&reader->arena, batch->sink_data);
    bool enough = info->format != NULL;
    for (size_t at = 0; enough && at < batch->use_count; at++)
        enough = count_use(counter, &batch->uses[at]);
    if (!enough)
        job_no_memory(&reader->job);
}

uint64_t reader_describe(struct reader_call *call)
{
    harc_reader *reader = call->reader;
    arena_free(&reader->arena);
    buffer_clear(&reader->uses);
    reader->info = (harc_info){
        .struct_size = sizeof reader->info, .format = "", .archive_bytes = reader_size(reader)};
    const struct request request = {.content = false, .counts_codecs = true};
    struct source *source = reader_source(call, &request);
    struct counter counter = {
        .sink = {.admit = name_format, .commit = count_batch}, .reader = reader, .source = source};
    pipeline_run(
        &(struct flow){.job = call->job, .sink = &counter.sink, .input_size = reader_size(reader)},
        source);
    table_free(&counter.places);
    if (call->container && !job_failed(call->job))
        container_describe_parity(call->container, call->job, &reader->info);
    if (reader->input.folder)
        reader->info.archive_bytes = container_stored_size(&reader->input);
    reader->info.encrypted = call->container && container_is_encrypted(call->container);
    harc_shown_snapshot(reader, &reader->info.snapshot, &reader->info.snapshots);
    reader->info.codecs = BUFFER_ITEMS(&reader->uses, harc_codec_use);
    reader->info.codec_count = BUFFER_COUNT(&reader->uses, harc_codec_use);
    return counter.last_number;
}

harc_status harc_describe(harc_reader *reader, const harc_info **info)
{
    struct reader_call call = reader_begin(reader);
    reader_describe(&call);
    *info = job_failed(call.job) ? NULL : &reader->info;
    return reader_end(&call);
}
