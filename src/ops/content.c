/* The operations that give files' contents as bytes: all of them to a stream, or a range of one. */
#include "disk/target.h"
#include "ops/transfer.h"

#include <string.h>

struct streamer {
    struct sink sink;
    struct output *output;
};

static bool stream_piece(struct output *output, const struct batch *batch, const struct item *item)
{
    for (struct run run = {0}; item_next_run(item, &run);)
        if (!(run.is_hole
                  ? output_zeros(output, run.length)
                  : output_write(output, batch->data.data + run.data_at, (size_t)run.length)))
            return false;
    return true;
}

/* Nothing would mark a gap in the stream, so nothing may follow one. */
static void stop_at_loss(struct job *job, harc_status fault)
{
    job_problem(job, fault, NULL, "the output stops where content is lost");
    job_stop(job, job_status(job));
}

static void stream_batch(struct sink *sink, struct batch *batch)
{
    struct output *output = ((struct streamer *)sink)->output;
    if (batch->follows_loss)
        stop_at_loss(output->job, HARC_DAMAGED);
    for (size_t at = 0; at < batch->count && !job_failed(output->job); at++) {
        const struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED || item->entry.type != HARC_FILE ||
            (item->first && item->state == ITEM_WITHDRAWN))
            continue;
        if (item->entry_state == ENTRY_INCOMPLETE)
            stop_at_loss(output->job, item->fault);
        else
            stream_piece(output, batch, item);
    }
}

harc_status harc_extract_to_stream(harc_reader *reader, const harc_selection *selection,
                                   const harc_stream *out)
{
    struct job *job = &reader->job;
    job_restart(job);
    harc_stream stream;
    struct target *target = take_struct(job, &stream, sizeof stream, out, "harc_stream")
                                ? target_open(job, &stream, false)
                                : NULL;
    const int fd = reader->input.stream.fd;
    if (target && (fd < 0 || target_spares(target, fd, reader->input.name))) {
        struct streamer streamer = {{.commit = stream_batch}, target_output(target)};
        transfer(reader, selection, TRANSFER_CONTENT,
                 (struct flow){.job = job, .sink = &streamer.sink, .note_changed = true});
        if (job_status(job) <= HARC_PARTIAL && !job_failed(job))
            target_commit(target);
    }
    target_free(target);
    return job_status(job);
}

/* Of several entries with one name, the last one counts. */
struct ranger {
    struct sink sink;
    uint64_t start;
    uint64_t end;
    uint8_t *data;
    size_t got;
    harc_type type; /* 0 until an entry is met. */
    harc_status fault;
};

static bool overlaps(const struct ranger *ranger, uint64_t offset, uint64_t length)
{
    return offset < ranger->end && offset + length > ranger->start;
}

static void narrow_batch(struct sink *sink, struct batch *batch)
{
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (!overlaps((struct ranger *)sink, item->offset, item->span))
            item_skip_content(item);
    }
}

static void copy_piece(struct ranger *ranger, const struct batch *batch, const struct item *item)
{
    for (struct run run = {0}; item_next_run(item, &run);) {
        if (!overlaps(ranger, run.offset, run.length))
            continue;
        const uint64_t from = run.offset > ranger->start ? run.offset : ranger->start;
        const uint64_t run_end = run.offset + run.length;
        const size_t size = (size_t)((run_end < ranger->end ? run_end : ranger->end) - from);
        uint8_t *to = ranger->data + (from - ranger->start);
        if (run.is_hole)
            memset(to, 0, size);
        else
            memcpy(to, batch->data.data + run.data_at + (from - run.offset), size);
        ranger->got = (size_t)(from - ranger->start) + size;
    }
}

static void copy_batch(struct sink *sink, struct batch *batch)
{
    struct ranger *ranger = (struct ranger *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED || (item->first && item->state == ITEM_WITHDRAWN))
            continue;
        if (item->first) {
            ranger->got = 0;
            ranger->type = item->entry.type;
            ranger->fault = HARC_OK;
        }
        if (ranger->fault == HARC_OK)
            ranger->fault = item->fault;
        if (ranger->fault == HARC_OK && item->use == ITEM_WANTED && ranger->start < ranger->end)
            copy_piece(ranger, batch, item);
    }
}

harc_status harc_read_range(harc_reader *reader, const char *path, uint64_t offset, void *data,
                            size_t size, size_t *got)
{
    struct job *job = &reader->job;
    struct ranger ranger = {.sink = {.admit = narrow_batch, .commit = copy_batch},
                            .start = offset,
                            .end = offset + size < offset ? UINT64_MAX : offset + size,
                            .data = data};
    const harc_selection selection = {sizeof selection, .patterns = &path, .pattern_count = 1};
    job_restart(job);
    transfer(reader, &selection, TRANSFER_EXACT, (struct flow){.job = job, .sink = &ranger.sink});
    if (job_status(job) <= HARC_PARTIAL) {
        if (ranger.type == 0 || ranger.fault != HARC_OK)
            job_report_failure(job, ranger.type ? ranger.fault : HARC_NOT_FOUND, path,
                               "its content cannot be read");
        else if (ranger.type != HARC_FILE)
            job_report_failure(job, HARC_INVALID, path, "is a %s, not a file",
                               entry_type_name(ranger.type));
    }
    *got = job_status(job) <= HARC_PARTIAL ? ranger.got : 0;
    return job_status(job);
}
