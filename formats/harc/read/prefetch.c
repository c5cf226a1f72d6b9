/* Gathers the ranges that a reader will need, and joins those that lie close together. */
#include "formats/harc/read/prefetch.h"

#include "formats/harc/store/spill.h"
#include "text/path.h"

#include <stdlib.h>

enum {
    LONGEST_GAP = 128 << 10, /* Fetching this much in vain costs less than another request. */
    MOST_BYTES = 16 << 20,   /* Beyond this, the input reads ahead by itself. */
    MOST_RANGES = 256,
    MOST_SELECTED_GROUPS = 32
};

struct byte_range {
    uint64_t start;
    uint64_t end;
};

/* Zeroed, it is empty. It only guides a guess, so it drops what it has no room for. */
struct range_list {
    struct byte_range each[MOST_RANGES];
    size_t count;
    uint64_t bytes;
};

static void add_range(struct range_list *list, uint64_t start, uint64_t size)
{
    for (size_t at = list->count; at-- > 0;)
        if (start >= list->each[at].start && start + size <= list->each[at].end)
            return;
    if (list->count == MOST_RANGES || list->bytes >= MOST_BYTES)
        return;
    list->bytes += size;
    if (list->count > 0 && list->each[list->count - 1].end == start)
        list->each[list->count - 1].end += size;
    else
        list->each[list->count++] = (struct byte_range){start, start + size};
}

static int compare_starts(const void *first, const void *second)
{
    const struct byte_range *a = first;
    const struct byte_range *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static void announce(const struct archive *archive, struct range_list *list)
{
    qsort(list->each, list->count, sizeof *list->each, compare_starts);
    for (size_t at = 0; at < list->count;) {
        struct byte_range joined = list->each[at];
        for (at++; at < list->count && list->each[at].start <= joined.end + LONGEST_GAP; at++)
            if (list->each[at].end > joined.end)
                joined.end = list->each[at].end;
        input_expect(archive->input, joined.start, joined.end - joined.start);
    }
}

/* `decoded` and `spill` hold the blocks that need no fetching, or are NULL. */
static void add_blocks(struct range_list *list, const struct record *record, struct cache *decoded,
                       struct spill *spill)
{
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        if (extent->length > 0 && !(spill && spill_has(spill, extent->block)) &&
            (!decoded || cache_peek(decoded, store_key(extent->block)) == CACHE_ABSENT))
            add_range(list, extent->block->offset, block_frame_size(extent->block));
    }
}

void expect_copies(const struct archive *archive, const struct rows *rows,
                   const struct prefixes *prefixes)
{
    if (!input_is_remote(archive->input))
        return;
    struct range_list list = {0};
    for (const struct row *row = rows->each; row < rows->each + rows->count; row++)
        if (bounds_admit(&row->bounds, prefixes))
            add_range(&list, row->copy, row->size);
    announce(archive, &list);
}

/* In version 1 the reader also holds a group's header frame against the copy. */
static void add_wanted(struct range_list *list, struct batch *batch, const struct located *located,
                       const struct request *request)
{
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        const char *path = path_clean(&batch->arena, item->entry.path);
        if (!path || item->state == ITEM_WITHDRAWN)
            continue;
        if (!request->wants(request->wants_context, path))
            continue;
        if (located->frame.version == VERSION_PLAIN)
            add_range(list, located->offset, frame_size(&located->frame));
        add_blocks(list, &located->group.records[at], NULL, NULL);
    }
}

void expect_selection(struct frame_reader *reader, const struct rows *rows,
                      const struct prefixes *prefixes, const struct request *request)
{
    if (!input_is_remote(reader->archive->input) || prefixes->count == 0 || !request->wants)
        return;
    struct range_list list = {0};
    struct batch batch = {0};
    size_t groups = 0;
    for (size_t row = 0; row < rows->count && groups < MOST_SELECTED_GROUPS; row++) {
        if (!bounds_admit(&rows->each[row].bounds, prefixes))
            continue;
        groups++;
        struct located located;
        batch_clear(&batch);
        if (peek_row_group(reader, &rows->each[row], &batch, &located))
            add_wanted(&list, &batch, &located, request);
    }
    batch_free(&batch);
    announce(reader->archive, &list);
}

void expect_pieces(struct block_store *store, struct spill *spill,
                   const struct piece_request *requests, size_t count)
{
    if (!input_is_remote(store->archive->input))
        return;
    struct range_list list = {0};
    for (size_t at = 0; at < count; at++)
        add_blocks(&list, requests[at].record, &store->cache, spill);
    announce(store->archive, &list);
}
