/* Sorts the segments by their archives, and finds the snapshots by their trailers. */
#include "formats/harc/folder/rebuild.h"

#include <stdlib.h>

/* A folder has the segments of a second archive if that was about to replace the first, or had. */
struct rebuilder {
    struct input *input;
    struct job *job;
    struct buffer lists; /* One for each archive. */
    struct buffer bytes;
    struct buffer runs;
};

static struct folder_list *list_of(struct rebuilder *rebuilder, uint64_t archive_id)
{
    struct folder_list *lists = BUFFER_ITEMS(&rebuilder->lists, struct folder_list);
    for (size_t at = 0; at < BUFFER_COUNT(&rebuilder->lists, struct folder_list); at++)
        if (lists[at].archive_id == archive_id)
            return &lists[at];
    struct folder_list *list = buffer_extend(&rebuilder->lists, sizeof *list);
    if (list)
        *list = (struct folder_list){.archive_id = archive_id};
    return list;
}

/* No trailer is ever cut in two. */
static void find_trailers(struct folder_list *list, const struct segment_run *run,
                          const uint8_t *bytes)
{
    const size_t size = (size_t)run->stretch.size;
    struct frame frame;
    struct trailer trailer;
    for (size_t at = 0; (at += frame_search(&frame, bytes + at, size - at)) < size; at++) {
        if (size - at < TRAILER_SIZE || !trailer_parse(&trailer, &frame, bytes + at) ||
            frame.id != list->archive_id || frame.offset != run->stretch.start + at ||
            trailer.start < SIGNATURE_SIZE || trailer.start > frame.offset)
            continue;
        const struct listed_snapshot found = {frame_snapshot(&frame),
                                              trailer.start,
                                              {trailer.summaries[0], trailer.summaries[1]},
                                              frame.offset + TRAILER_SIZE};
        buffer_append(&list->snapshots, &found, sizeof found);
    }
}

static bool read_segment(struct rebuilder *rebuilder, uint64_t id)
{
    struct parcel parcel;
    struct segment_description description;
    buffer_clear(&rebuilder->runs);
    if (!folder_load_segment(rebuilder->input, rebuilder->job, id, &rebuilder->bytes, &parcel))
        return false;
    if (!segment_describe(&parcel, &description, &rebuilder->runs))
        return true;
    const struct segment segment = {id, (uint32_t)rebuilder->bytes.size, description.content};
    struct folder_list *list = list_of(rebuilder, description.archive_id);
    if (!list || rebuilder->runs.failed || !map_add(&list->map, segment, &rebuilder->runs))
        return job_no_memory(rebuilder->job);
    if (description.generation > list->generation)
        list->generation = description.generation;
    for (size_t at = 0; at < run_count(&rebuilder->runs); at++) {
        const struct segment_run *run = run_at(&rebuilder->runs, at);
        find_trailers(list, run, parcel.payload.data + run->position);
    }
    return !list->snapshots.failed || job_no_memory(rebuilder->job);
}

static int compare_snapshots(const void *first, const void *second)
{
    const struct listed_snapshot *a = first;
    const struct listed_snapshot *b = second;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return (a->end > b->end) - (a->end < b->end);
}

/* Of those with one number, the last that was written counts. */
static void sort_snapshots(struct folder_list *list)
{
    const size_t count = list_snapshot_count(list);
    size_t kept = 0;
    qsort(list->snapshots.data, count, sizeof(struct listed_snapshot), compare_snapshots);
    for (size_t at = 0; at < count; at++)
        if (at + 1 == count ||
            list_snapshot(list, at + 1)->number != list_snapshot(list, at)->number)
            *list_snapshot(list, kept++) = *list_snapshot(list, at);
    list->snapshots.size = kept * sizeof(struct listed_snapshot);
}

static bool take_latest_list(struct rebuilder *rebuilder)
{
    struct folder *folder = rebuilder->input->folder;
    struct folder_list *latest = NULL;
    for (size_t at = 0; at < BUFFER_COUNT(&rebuilder->lists, struct folder_list); at++) {
        struct folder_list *list = BUFFER_ITEMS(&rebuilder->lists, struct folder_list) + at;
        if (list_snapshot_count(list) > 0 && (!latest || list->generation > latest->generation))
            latest = list;
    }
    if (!latest)
        return job_fail(rebuilder->job, HARC_DAMAGED, rebuilder->input->name,
                        "has no list, and no segment that ends a snapshot");
    sort_snapshots(latest);
    (void)map_sort(&latest->map);
    folder->list = *latest;
    folder->state = LIST_REBUILT;
    *latest = (struct folder_list){0};
    job_problem(
        rebuilder->job, HARC_DAMAGED, rebuilder->input->name,
        "its list is missing or damaged. Its segments hold %zu snapshots, of which some may "
        "be what is left of pruned ones",
        list_snapshot_count(&folder->list));
    if (rebuilder->lists.size > sizeof *latest)
        job_problem(rebuilder->job, HARC_DAMAGED, rebuilder->input->name,
                    "also holds segments of another archive, which are left out");
    return folder_input_renew(rebuilder->input, rebuilder->job);
}

bool folder_rebuild_list(struct input *input, struct job *job)
{
    if (input->folder->state != LIST_LOST)
        return true;
    struct rebuilder rebuilder = {.input = input, .job = job};
    struct buffer ids = {0};
    (void)folder_list_stored(input->folder, job, &ids);
    for (size_t at = 0; at < BUFFER_COUNT(&ids, uint64_t) && job_poll(job); at++)
        (void)read_segment(&rebuilder, BUFFER_ITEMS(&ids, uint64_t)[at]);
    if (!job_failed(job))
        (void)take_latest_list(&rebuilder);
    for (size_t at = 0; at < BUFFER_COUNT(&rebuilder.lists, struct folder_list); at++)
        folder_list_free(BUFFER_ITEMS(&rebuilder.lists, struct folder_list) + at);
    buffer_free(&rebuilder.lists);
    buffer_free(&rebuilder.bytes);
    buffer_free(&rebuilder.runs);
    buffer_free(&ids);
    return !job_failed(job);
}
