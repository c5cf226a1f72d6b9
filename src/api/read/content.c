/* Writes the contents of an archive's files to a stream. */
#include "api/read/transfer.h"
#include "disk/target.h"

struct streamer {
    struct sink sink;
    struct output *output;
};

static void stream_piece(struct output *output, const struct batch *batch, const struct item *item)
{
    for (struct run run = {0}; item_next_run(item, &run) && !job_failed(output->job);) {
        if (run.is_hole)
            output_zeros(output, run.length);
        else
            output_write(output, batch->data.data + run.data_at, (size_t)run.length);
    }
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
    struct reader_call call = reader_begin(reader);
    struct job *job = call.job;
    harc_stream stream;
    if (!take_struct(job, &stream, sizeof stream, out, "harc_stream"))
        return job_status(job);
    struct target *target = target_open(job, &stream, false);
    if (!target)
        return job_status(job);
    if (check_output_is_not_input(target, &reader->input)) {
        struct streamer streamer = {{.commit = stream_batch}, target_output(target)};
        transfer(&call, selection, TRANSFER_CONTENT,
                 (struct flow){.sink = &streamer.sink, .note_changed = true});
        if (job_status(job) <= HARC_PARTIAL && !job_failed(job))
            target_commit(target);
    }
    target_free(target);
    return reader_end(&call);
}
