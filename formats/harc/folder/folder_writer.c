/* Keeps a ring of segments: one is being filled, and those before it are being stored. */
#include "formats/harc/folder/folder_writer.h"

#include "base/side_job.h"
#include "os/thread.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>

enum { RING_SIZE = 4, WAIT_MILLISECONDS = 2, RESERVED_OFFSETS = 1 << 30 };

struct slot {
    struct new_segment fresh;
    struct stretch anchors; /* Loose ones that end with it. */
    struct object_store *store;
    struct side_job job;
    pthread_t thread;
    bool has_thread;
    atomic_bool has_ended;
};

struct folder_writer {
    struct output *output;
    struct input *input;
    struct folder *folder;
    bool replaces_snapshots; /* Of another archive, whose list must stay until the end. */
    bool sweeps;
    uint64_t start;
    uint64_t position;
    uint64_t kept_position; /* Of the last folder_writer_keep_progress(). */
    size_t head_size;
    struct buffer snapshots;
    struct buffer unlisted; /* The ids of the segments that no commit has named. */
    uint64_t unlisted_bytes;

    pthread_mutex_t lock; /* Guards these two, and the segments in the ring. */
    size_t oldest;        /* Both count all segments. The ring has those from this one, */
    size_t filling;       /* up to this one. */
    struct slot ring[RING_SIZE];
};

static struct slot *slot_of(struct folder_writer *writer, size_t number)
{
    return &writer->ring[number % RING_SIZE];
}

static size_t filled(const struct folder_writer *writer)
{
    return writer->ring[writer->filling % RING_SIZE].fresh.segment.content;
}

static void *store_segment(void *argument)
{
    struct slot *slot = argument;
    const struct new_segment *fresh = &slot->fresh;
    (void)slot->store->put(slot->store, &slot->job.job, segment_name(fresh->segment.id).text,
                           bytes_of(&fresh->bytes));
    slot->has_ended = true;
    return NULL;
}

static void join(struct slot *slot)
{
    if (slot->has_thread)
        pthread_join(slot->thread, NULL);
    slot->has_thread = false;
}

/* A commit that fails may yet have happened, so the segments count as listed from the attempt on.
 */
static void mark_listed(struct folder_writer *writer)
{
    const size_t pending = (writer->filling - writer->oldest) * sizeof(uint64_t);
    if (pending > 0)
        memmove(writer->unlisted.data, writer->unlisted.data + writer->unlisted.size - pending,
                pending);
    writer->unlisted.size = pending;
    writer->unlisted_bytes = 0;
}

/* Lists what is stored so far, and reserves offsets for what will be. */
static bool commit_progress(struct folder_writer *writer)
{
    writer->folder->list.free_offset = writer->position + RESERVED_OFFSETS;
    mark_listed(writer);
    return folder_commit(writer->folder, writer->output->job);
}

/* Waits for the oldest segment to be stored, and puts it in the map. */
static bool settle_oldest(struct folder_writer *writer)
{
    struct job *job = writer->output->job;
    struct folder *folder = writer->folder;
    struct slot *slot = slot_of(writer, writer->oldest);
    while (!slot->has_ended && job_poll(job))
        poll(NULL, 0, WAIT_MILLISECONDS);
    if (job_failed(job))
        return false;
    join(slot);
    if (!side_job_pass_on(&slot->job, job))
        return false;
    pthread_mutex_lock(&folder->lock);
    const bool is_mapped = map_add(&folder->list.map, slot->fresh.segment, &slot->fresh.runs);
    pthread_mutex_unlock(&folder->lock);
    if (!is_mapped ||
        (slot->anchors.size > 0 &&
         !buffer_append(&folder->list.loose_anchors, &slot->anchors, sizeof slot->anchors)))
        return job_no_memory(job);
    writer->unlisted_bytes += slot->fresh.segment.content;
    pthread_mutex_lock(&writer->lock);
    writer->oldest++;
    new_segment_free(&slot->fresh);
    pthread_mutex_unlock(&writer->lock);
    return true;
}

/* Takes the segments that are stored, and waits until at most `most` are not. */
static bool settle(struct folder_writer *writer, size_t most)
{
    while (writer->oldest < writer->filling &&
           (writer->filling - writer->oldest > most || slot_of(writer, writer->oldest)->has_ended))
        if (!settle_oldest(writer))
            return false;
    return true;
}

static bool keep_head(struct folder_writer *writer, const struct new_segment *first)
{
    pthread_mutex_lock(&writer->folder->lock);
    const bool is_kept = buffer_append(&writer->folder->list.head,
                                       first->bytes.data + PARCEL_PAYLOAD_AT, writer->head_size);
    pthread_mutex_unlock(&writer->folder->lock);
    return is_kept || job_no_memory(writer->output->job);
}

/* No segment is stored before a list has reserved its offsets. So no two have one offset, whatever
 * writers were killed or have raced. */
static bool cut(struct folder_writer *writer, struct stretch anchors)
{
    struct job *job = writer->output->job;
    struct folder *folder = writer->folder;
    struct slot *slot = slot_of(writer, writer->filling);
    if (filled(writer) == 0)
        return true;
    if (writer->start == 0 && writer->filling == 0 && !keep_head(writer, &slot->fresh))
        return false;
    if (!settle(writer, RING_SIZE - 2))
        return false;
    if (writer->position > folder->list.free_offset && !writer->replaces_snapshots &&
        !commit_progress(writer))
        return false;
    if (!buffer_append(&writer->unlisted, &slot->fresh.segment.id, sizeof(uint64_t)))
        return job_no_memory(job);
    pthread_mutex_lock(&writer->lock);
    const bool is_finished = new_segment_finish(&slot->fresh, &folder->list);
    writer->filling++;
    new_segment_begin(&slot_of(writer, writer->filling)->fresh);
    pthread_mutex_unlock(&writer->lock);
    if (!is_finished)
        return job_no_memory(job);
    slot->anchors = anchors;
    slot->has_ended = false;
    slot->has_thread = thread_start_without_signals(&slot->thread, store_segment, slot) == 0;
    if (!slot->has_thread)
        (void)store_segment(slot);
    return true;
}

/* It takes what fits. A failure has been reported to the job. */
static int64_t write_some(void *context, const void *data, size_t size)
{
    struct folder_writer *writer = context;
    if (filled(writer) == LARGEST_SEGMENT && !folder_writer_end_segment(writer))
        return -1;
    const size_t room = LARGEST_SEGMENT - filled(writer);
    size = size < room ? size : room;
    pthread_mutex_lock(&writer->lock);
    const bool is_added =
        new_segment_add(&slot_of(writer, writer->filling)->fresh, writer->position, data, size);
    pthread_mutex_unlock(&writer->lock);
    writer->position += size;
    return is_added || job_no_memory(writer->output->job) ? (int64_t)size : -1;
}

/* Gives how many bytes the ring had, or else how many before it are to be read from the store. */
static size_t read_ring(struct folder_writer *writer, uint8_t *data, size_t size, uint64_t offset,
                        bool *is_read)
{
    *is_read = false;
    pthread_mutex_lock(&writer->lock);
    for (size_t number = writer->oldest; number <= writer->filling; number++) {
        const struct new_segment *fresh = &slot_of(writer, number)->fresh;
        const struct stretch held =
            fresh->segment.content > 0 ? run_at(&fresh->runs, 0)->stretch : (struct stretch){0};
        if (offset >= stretch_end(held))
            continue;
        *is_read = offset >= held.start;
        const uint64_t left = (*is_read ? stretch_end(held) : held.start) - offset;
        size = size < left ? size : (size_t)left;
        if (*is_read)
            memcpy(data, fresh->bytes.data + PARCEL_PAYLOAD_AT + (offset - held.start), size);
        break;
    }
    pthread_mutex_unlock(&writer->lock);
    return size;
}

static bool read_back(void *context, void *data, size_t size, uint64_t offset)
{
    struct folder_writer *writer = context;
    for (size_t done = 0, count; done < size; done += count) {
        uint8_t *to = (uint8_t *)data + done;
        bool is_read;
        count = read_ring(writer, to, size - done, offset + done, &is_read);
        if (!is_read &&
            !folder_read_stored(writer->input, writer->output->job, to, count, offset + done))
            return false;
    }
    return true;
}

static bool forget_archive(struct folder_writer *writer)
{
    struct folder *folder = writer->folder;
    writer->replaces_snapshots = list_snapshot_count(&folder->list) > 0;
    writer->sweeps = folder->state != LIST_NONE;
    folder_forget_archive(folder);
    return folder_input_renew(writer->input, writer->output->job);
}

struct folder_writer *folder_writer_open(struct output *output, struct input *input,
                                         enum folder_writing writing)
{
    struct folder_writer *writer = job_alloc(output->job, sizeof *writer);
    if (!writer)
        return NULL;
    *writer = (struct folder_writer){.output = output,
                                     .input = input,
                                     .folder = input->folder,
                                     .lock = PTHREAD_MUTEX_INITIALIZER};
    for (struct slot *slot = writer->ring; slot < writer->ring + RING_SIZE; slot++) {
        slot->store = input->folder->store;
        side_job_init(&slot->job);
    }
    new_segment_begin(&writer->ring[0].fresh);
    if (writing == FOLDER_START_ANEW && !forget_archive(writer)) {
        folder_writer_free(writer);
        return NULL;
    }
    writer->start = input->folder->list.free_offset;
    writer->position = writer->start;
    writer->kept_position = writer->start;
    output->position = writer->start;
    output->write = write_some;
    output->read_back = read_back;
    output->context = writer;
    output->is_readable = true;
    output->folder = writer;
    return writer;
}

/* What it cannot remove is left to a prune. */
static void remove_unlisted(struct folder_writer *writer)
{
    struct side_job side;
    side_job_init(&side);
    (void)folder_remove_segments(writer->folder, &side.job, &writer->unlisted);
    job_destroy(&side.job);
}

void folder_writer_free(struct folder_writer *writer)
{
    if (!writer)
        return;
    for (struct slot *slot = writer->ring; slot < writer->ring + RING_SIZE; slot++)
        job_stop(&slot->job.job, HARC_CANCELLED);
    for (struct slot *slot = writer->ring; slot < writer->ring + RING_SIZE; slot++) {
        join(slot);
        job_destroy(&slot->job.job);
        new_segment_free(&slot->fresh);
    }
    remove_unlisted(writer);
    buffer_free(&writer->snapshots);
    buffer_free(&writer->unlisted);
    pthread_mutex_destroy(&writer->lock);
    free(writer);
}

bool folder_writer_begin_frame(struct folder_writer *writer, const struct frame *frame,
                               const struct seal *seal, uint32_t parity_percent)
{
    struct folder *folder = writer->folder;
    folder->list.parity_percent = parity_percent;
    if (frame->offset == SIGNATURE_SIZE) {
        folder->list.archive_id = frame->id;
        writer->head_size = SIGNATURE_SIZE + (seal ? (size_t)frame_size(frame) : 0);
        folder->seal = seal ? seal_copy(seal, writer->output->job) : NULL;
        return !job_failed(writer->output->job);
    }
    if (!settle(writer, RING_SIZE))
        return false;
    const bool helps_next_writer =
        writer->unlisted_bytes > 0 && writer->kept_position > writer->start;
    if (helps_next_writer && !writer->replaces_snapshots &&
        folder_commit_is_due(folder, writer->unlisted_bytes) && !commit_progress(writer))
        return false;
    return filled(writer) + frame_size(frame) <= LARGEST_SEGMENT ||
           folder_writer_end_segment(writer);
}

bool folder_writer_is_full(const struct folder_writer *writer)
{
    return writer->position - writer->kept_position >= FULL_SEGMENT;
}

bool folder_writer_keep_progress(struct folder_writer *writer, uint64_t anchors)
{
    writer->kept_position = writer->position;
    return cut(writer, (struct stretch){anchors, writer->position - anchors});
}

bool folder_writer_end_segment(struct folder_writer *writer)
{
    return cut(writer, (struct stretch){0});
}

void folder_writer_strengthen(struct folder_writer *writer)
{
    slot_of(writer, writer->filling)->fresh.has_strong_parity = true;
}

bool folder_writer_end_snapshot(struct folder_writer *writer, uint64_t number,
                                const struct trailer *trailer)
{
    const struct listed_snapshot snapshot = {
        number, trailer->start, {trailer->summaries[0], trailer->summaries[1]}, writer->position};
    return buffer_append(&writer->snapshots, &snapshot, sizeof snapshot) ||
           job_no_memory(writer->output->job);
}

/* The snapshots have anchors of their own for what this writer has stored and, if they are
 * rewritten, for all that they use. */
static bool list_snapshots(struct folder_writer *writer)
{
    struct folder_list *list = &writer->folder->list;
    const uint64_t first = BUFFER_ITEMS(&writer->snapshots, struct listed_snapshot)->number;
    size_t kept = 0;
    while (kept < list_snapshot_count(list) && list_snapshot(list, kept)->number < first)
        kept++;
    const uint64_t needless = kept < list_snapshot_count(list) ? 0 : writer->start;
    list->loose_anchors.size =
        stretch_from(&list->loose_anchors, sizeof(struct stretch), needless) *
        sizeof(struct stretch);
    pthread_mutex_lock(&writer->folder->lock);
    list->snapshots.size = kept * sizeof(struct listed_snapshot);
    const bool is_added =
        buffer_append(&list->snapshots, writer->snapshots.data, writer->snapshots.size);
    pthread_mutex_unlock(&writer->folder->lock);
    return is_added || job_no_memory(writer->output->job);
}

bool folder_writer_commit(struct folder_writer *writer)
{
    struct job *job = writer->output->job;
    if (writer->snapshots.size == 0)
        return job_fail(job, HARC_INVALID, writer->output->name, "was given no snapshot");
    if (!folder_writer_end_segment(writer) || !settle(writer, 0) || !list_snapshots(writer))
        return false;
    writer->folder->list.free_offset = writer->position;
    mark_listed(writer);
    return writer->sweeps ? folder_commit_and_sweep(writer->folder, job, true)
                          : folder_commit(writer->folder, job);
}
