/* Reads a range of one file: through a container's index, or else in a pass over the archive. */
#include "api/read/transfer.h"
#include "text/path.h"

/* Of several entries with one name, the last one counts. */
struct range {
    struct sink sink;
    uint64_t start;
    uint64_t end;
    uint8_t *data;
    size_t got;
    harc_type type; /* 0 until an entry is met. */
    harc_status fault;
};

static void skip_other_pieces(struct sink *sink, struct batch *batch)
{
    const struct range *range = (struct range *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (item->offset >= range->end || item->offset + item->span <= range->start)
            item_skip_content(item);
    }
}

static void copy_piece(struct range *range, const struct batch *batch, const struct item *item)
{
    const uint64_t from = item->offset > range->start ? item->offset : range->start;
    const size_t before = (size_t)(from - range->start);
    const size_t copied =
        piece_copy_range(item, batch->data.data ? batch->data.data + item->data_at : NULL, from,
                         range->data + before, (size_t)(range->end - from));
    if (copied > 0)
        range->got = before + copied;
}

static void copy_batch(struct sink *sink, struct batch *batch)
{
    struct range *range = (struct range *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED || (item->first && item->state == ITEM_WITHDRAWN))
            continue;
        if (item->first) {
            range->got = 0;
            range->type = item->entry.type;
            range->fault = HARC_OK;
        }
        if (range->fault == HARC_OK)
            range->fault = item->fault;
        if (range->fault == HARC_OK && item->use == ITEM_WANTED && range->start < range->end)
            copy_piece(range, batch, item);
    }
}

static void read_in_a_pass(harc_reader *reader, const char *path, struct range *range)
{
    const harc_selection selection = {sizeof selection, .patterns = &path, .pattern_count = 1};
    transfer(reader, &selection, TRANSFER_EXACT,
             (struct flow){.job = &reader->job, .sink = &range->sink});
}

/* False if the index has no whole record of that name. A pass then finds out why. */
static bool read_by_index(struct index *index, struct job *job, const char *path,
                          struct range *range)
{
    struct arena arena = {0};
    const char *clean = path_clean(&arena, path);
    struct held_record last = {0};
    if (clean)
        last = index_follow_links(index, job, index_find(index, job, clean));
    arena_free(&arena);
    const bool is_found =
        last.group && last.record->item->state == ITEM_SOUND && last.record->item->last;
    if (is_found)
        range->type = last.record->item->entry.type;
    if (range->type == HARC_FILE) {
        const struct block_result result =
            index_read(index, job, &last, range->start, range->data,
                       (size_t)(range->end - range->start), &range->got);
        range->fault = result.fault;
        if (result.state == BLOCK_LOST && result.cause && !job_failed(job))
            job_problem(job, result.fault, path, "%s", result.cause);
    }
    index_release_group(index, last.group);
    return is_found;
}

harc_status harc_read_range(harc_reader *reader, const char *path, uint64_t offset, void *data,
                            size_t size, size_t *got)
{
    struct job *job = &reader->job;
    struct range range = {.sink = {.admit = skip_other_pieces, .commit = copy_batch},
                          .start = offset,
                          .end = offset + size < offset ? UINT64_MAX : offset + size,
                          .data = data};
    reader_restart(reader);
    struct container *container = reader_container(reader, job);
    struct index *index = container ? container_index(container, job) : NULL;
    const bool is_read = index && read_by_index(index, job, path, &range);
    if (!is_read && !job_failed(job))
        read_in_a_pass(reader, path, &range);
    if (job_status(job) <= HARC_PARTIAL) {
        if (range.type == 0 || range.fault != HARC_OK)
            job_report_failure(job, range.type ? range.fault : HARC_NOT_FOUND, path,
                               "its content cannot be read");
        else if (range.type != HARC_FILE)
            job_report_failure(job, HARC_INVALID, path, "is a %s, not a file",
                               entry_type_name(range.type));
    }
    *got = job_status(job) <= HARC_PARTIAL ? range.got : 0;
    return job_status(job);
}
