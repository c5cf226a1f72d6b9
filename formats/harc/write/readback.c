/* Reads the archive that is being written. */
#include "formats/harc/write/readback.h"

#include <stdlib.h>

static int64_t read_at(void *context, void *data, size_t size, uint64_t offset)
{
    size_t got;
    return output_read_at(context, data, size, offset, &got) ? (int64_t)got : -1;
}

void readback_learn_id(struct readback *readback, const struct frame_writer *frames)
{
    if (readback->archive.has_id || frames->stage == BEFORE_SIGNATURE)
        return;
    readback->archive.id = frames->id;
    readback->archive.has_id = true;
}

struct readback *readback_open(const struct frame_writer *frames)
{
    struct output *output = frames->output;
    struct readback *readback = job_alloc(output->job, sizeof *readback);
    if (!readback)
        return NULL;
    *readback = (struct readback){.output = output, .copy = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    if (!output->is_readable)
        output->copy = &readback->copy;
    const harc_stream stream = {.kind = HARC_STREAM_CALLBACKS,
                                .name = output->name,
                                .context = output,
                                .read_at = read_at,
                                .length = INT64_MAX};
    (void)input_open(&readback->input, output->job, &stream);
    (void)archive_init(&readback->archive, output->job, &readback->input, NULL);
    readback->archive.seal = frames->seal;
    readback->archive.is_beyond_healing = true;
    readback_learn_id(readback, frames);
    store_init(&readback->store, output->job->threads, &readback->archive);
    if (!job_failed(output->job))
        return readback;
    readback_free(readback);
    return NULL;
}

void readback_free(struct readback *readback)
{
    if (!readback)
        return;
    store_free(&readback->store);
    archive_free(&readback->archive);
    input_close(&readback->input);
    readback->output->copy = NULL;
    spool_free(&readback->copy.spool);
    pthread_mutex_destroy(&readback->copy.lock);
    free(readback);
}
