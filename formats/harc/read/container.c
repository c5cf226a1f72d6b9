/* Keeps what is known of a container from one operation to the next. */
#include "formats/harc/container.h"

#include "formats/harc/read/check_frames.h"

#include <stdlib.h>

struct container *container_open(struct input *input, struct job *job,
                                 const harc_read_options *options)
{
    struct container *container = calloc(1, sizeof *container);
    if (!container) {
        job_no_memory(job);
        return NULL;
    }
    const bool opened = archive_init(&container->archive, job, input, options);
    store_init(&container->store, job, &container->archive);
    if (opened)
        return container;
    container_free(container);
    return NULL;
}

void container_free(struct container *container)
{
    if (!container)
        return;
    index_free(container->index);
    store_free(&container->store);
    history_free(&container->history);
    archive_free(&container->archive);
    free(container);
}

uint64_t container_history_end(struct input *input, struct job *job)
{
    if (container_recognise(input, job, false) != IS_CONTAINER)
        return 0;
    struct archive archive;
    const uint64_t last = archive_init(&archive, job, input, NULL) ? history_end(&archive, job) : 0;
    archive_free(&archive);
    return last;
}

void container_forget(struct container *container, struct job *job)
{
    if (!container)
        return;
    index_free(container->index);
    container->index = NULL;
    store_free(&container->store);
    store_init(&container->store, job, &container->archive);
    history_free(&container->history);
}

bool container_select(struct container *container, struct job *job, int64_t snapshot)
{
    struct archive *archive = &container->archive;
    if (!container->history.archive && !history_open(&container->history, job, archive)) {
        history_free(&container->history);
        return false;
    }
    if (archive->seal)
        job->has_decrypted = true;
    container->snapshot_count = container->history.count;
    return history_find(&container->history, job, snapshot, &container->shown);
}

struct index *container_index(struct container *container, struct job *job)
{
    if (container->index && container->index->snapshot.number == container->shown.number)
        return container->index;
    index_free(container->index);
    container->index = container->archive.input->seekable
                           ? index_open(&container->store, job, &container->shown)
                           : NULL;
    return container->index;
}

void container_check_free(struct container_check *check)
{
    table_free(&check->pieces.keys);
    table_free(&check->whole_frames);
    pthread_mutex_destroy(&check->pieces.lock);
}

/* A source that reads all of a streamed snapshot checks all its frames. */
void container_check_frames(struct container *container, struct job *job)
{
    const struct snapshot *snapshot = &container->shown;
    if (snapshot->kind != SNAPSHOT_INDEXED)
        return;
    const struct index *index = container_index(container, job);
    if (!index || (index->rows.is_streamed && !index->rows.is_salvaged))
        return;
    struct frame_reader reader = {.archive = &container->archive, .job = job};
    check_frames_from(&reader, snapshot, snapshot->start, &container->check->whole_frames);
    frame_reader_free(&reader);
}
