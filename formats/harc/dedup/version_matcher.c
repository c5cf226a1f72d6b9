/* Matches each piece of a batch with the last version of its path. */
#include "formats/harc/dedup/version_matcher.h"

#include "formats/harc/fields/bases.h"

#include <string.h>

/* A shorter extent takes more room in the headers than its bytes would in a block. */
enum { LEAST_EXTENT = 32 };

/* Where holes have filled or opened, a piece has the bytes of several earlier ones. */
enum { MOST_SPARSE_BASES = 4 };

struct batch_matching {
    struct version_matcher *matcher;
    struct batch *batch;
    struct table used; /* How many bytes the batch takes from each block, by its offset. */
    bool lacks_memory;
};

static void count_use(struct batch_matching *matching, const struct extent *extent)
{
    const uint64_t *offset = &extent->block->offset;
    if (!table_set(&matching->used, offset, sizeof *offset,
                   table_get(&matching->used, offset, sizeof *offset) + extent->length))
        matching->lacks_memory = true;
}

enum base_use { COMPARE_WITH_BASE, COPY_BASE };

/* Compares the record's content with `bytes`, or copies it there. False if it differs, or if one of
 * its blocks is not whole. */
static bool use_base(struct block_store *store, struct job *job, const struct record *base,
                     uint8_t *bytes, enum base_use use)
{
    bool is_good = true;
    for (size_t at = 0; at < base->extent_count && is_good; at++) {
        const struct extent *extent = &base->extents[at];
        struct cached_block *cached = store_get(store, job, extent->block, extent->block->decoded);
        is_good = cached && cached->result.state == BLOCK_WHOLE;
        if (is_good && use == COPY_BASE)
            memcpy(bytes, cached->content.data + extent->offset, extent->length);
        else if (is_good)
            is_good = memcmp(bytes, cached->content.data + extent->offset, extent->length) == 0;
        store_release(store, cached);
        bytes += extent->length;
    }
    return is_good;
}

/* The match outlives the group that lists its block, so it gets a copy of that. */
static void add_match(struct batch_matching *matching, size_t at, struct extent extent)
{
    extent.block = block_copy(&matching->batch->arena, extent.block);
    if (!extent.block)
        return;
    count_use(matching, &extent);
    buffer_append(&matching->matcher->list, &(struct match){(uint32_t)at, extent},
                  sizeof(struct match));
}

/* Where the search for the extent that holds an offset of the base stands. */
struct extent_cursor {
    const struct extent *extent;
    size_t start;
};

static void add_stretch(struct batch_matching *matching, struct extent_cursor *cursor,
                        const struct shared_stretch *stretch)
{
    while (stretch->base_at < cursor->start) {
        cursor->extent--;
        cursor->start -= cursor->extent->length;
    }
    for (size_t done = 0; done < stretch->length;) {
        while (stretch->base_at + done >= cursor->start + cursor->extent->length) {
            cursor->start += cursor->extent->length;
            cursor->extent++;
        }
        const size_t skip = stretch->base_at + done - cursor->start;
        const size_t room = cursor->extent->length - skip;
        const size_t length = MIN(room, stretch->length - done);
        if (length >= LEAST_EXTENT)
            add_match(matching, stretch->at + done,
                      (struct extent){cursor->extent->block,
                                      (uint32_t)(cursor->extent->offset + skip), (uint32_t)length});
        done += length;
    }
}

/* Appends the content of an earlier piece to the base. False if that is lost. */
static bool add_to_base(struct version_matcher *matcher, const struct record *record)
{
    uint8_t *bytes = buffer_extend(&matcher->base, record->item->length);
    const size_t size = record->extent_count * sizeof *record->extents;
    if (!bytes || !buffer_append(&matcher->base_extents, record->extents, size))
        return job_no_memory(matcher->job);
    return use_base(matcher->store, matcher->job, record, bytes, COPY_BASE);
}

static void match_edited(struct batch_matching *matching, const struct held_record *bases,
                         size_t count, struct bytes piece)
{
    struct version_matcher *matcher = matching->matcher;
    buffer_clear(&matcher->base);
    buffer_clear(&matcher->base_extents);
    for (size_t at = 0; at < count; at++)
        if (bases[at].record->item->length > 0 && !add_to_base(matcher, bases[at].record))
            return;
    if (matcher->base.size < LEAST_MATCH)
        return;
    if (!delta_find(&matcher->delta, (struct bytes){matcher->base.data, matcher->base.size},
                    piece)) {
        matching->lacks_memory = true;
        return;
    }
    struct extent_cursor cursor = {BUFFER_ITEMS(&matcher->base_extents, struct extent), 0};
    for (size_t at = 0; at < BUFFER_COUNT(&matcher->delta.stretches, struct shared_stretch); at++)
        add_stretch(matching, &cursor,
                    &BUFFER_ITEMS(&matcher->delta.stretches, struct shared_stretch)[at]);
}

static void match_piece(struct batch_matching *matching, const struct item *item,
                        struct piece_plan *piece, const struct held_record *bases, size_t count)
{
    const struct record *base = bases[0].record;
    struct version_matcher *matcher = matching->matcher;
    uint8_t *data = matching->batch->data.data + item->data_at;
    buffer_clear(&matcher->list);
    piece->is_as_before = base->hash == piece->hash && base->item->length == item->length &&
                          use_base(matcher->store, matcher->job, base, data, COMPARE_WITH_BASE);
    size_t done = 0;
    for (size_t at = 0; piece->is_as_before && at < base->extent_count; at++) {
        add_match(matching, done, base->extents[at]);
        done += base->extents[at].length;
    }
    if (!piece->is_as_before && item->length >= LEAST_MATCH)
        match_edited(matching, bases, count, (struct bytes){data, item->length});
    piece->matches = arena_copy(&matching->batch->arena, matcher->list.data, matcher->list.size);
    piece->match_count = piece->matches ? BUFFER_COUNT(&matcher->list, struct match) : 0;
    if (matcher->list.failed)
        matching->lacks_memory = true;
}

/* `last` ends the earlier version of the file. */
static void match_by_offset(struct batch_matching *matching, const struct item *item,
                            struct piece_plan *piece, const struct held_record *last)
{
    const struct version_matcher *matcher = matching->matcher;
    struct held_record bases[MOST_SPARSE_BASES];
    const size_t most = item->sparse ? MOST_SPARSE_BASES : 1;
    size_t count = 0;
    for (uint64_t offset = item->offset; count < most && offset < item->offset + item->span;
         count++) {
        bases[count] = index_find_piece(matcher->last, matcher->job, last, offset);
        if (!bases[count].group)
            break;
        offset = bases[count].record->item->offset + bases[count].record->item->span;
    }
    if (count > 0)
        match_piece(matching, item, piece, bases, count);
    for (size_t at = 0; at < count; at++)
        index_release_group(matcher->last, bases[at].group);
}

/* A file that was not read still tells which blocks a restore needs anyway. */
static void match_item(struct batch_matching *matching, const struct item *item,
                       struct piece_plan *piece)
{
    struct index *index = matching->matcher->last;
    const struct held_record last = index_follow_links(
        index, matching->matcher->job, hold_old_record(index, matching->matcher->job, piece));
    if (!last.group)
        return;
    if (item->content == CONTENT_UNCHANGED) {
        for (size_t at = 0; at < last.record->extent_count; at++)
            count_use(matching, &last.record->extents[at]);
    } else if (last.record->item->entry.type == HARC_FILE) {
        match_by_offset(matching, item, piece, &last);
    }
    index_release_group(index, last.group);
}

static void decline_costly_matches(const struct batch_matching *matching, struct piece_plan *piece)
{
    size_t kept = 0;
    for (size_t at = 0; at < piece->match_count; at++) {
        const struct block *block = piece->matches[at].extent.block;
        if (is_worth_decoding(block,
                              table_get(&matching->used, &block->offset, sizeof block->offset)))
            piece->matches[kept++] = piece->matches[at];
    }
    piece->match_count = kept;
}

bool match_last_versions(struct version_matcher *matcher, struct batch *batch,
                         struct batch_plan *plan, bool needs_anchors)
{
    struct job *job = matcher->job;
    struct batch_matching matching = {.matcher = matcher, .batch = batch};
    for (size_t at = 0; at < batch->count && batch->data.size > 0; at++) {
        const struct item *item = &batch->items[at];
        if (plan->pieces[at].old_row != 0 &&
            (item->content == CONTENT_UNCHANGED || has_new_content(item, &plan->pieces[at])))
            match_item(&matching, item, &plan->pieces[at]);
    }
    for (size_t at = 0; at < batch->count; at++) {
        struct piece_plan *piece = &plan->pieces[at];
        if (!has_new_content(&batch->items[at], piece) || piece->is_as_before)
            continue;
        decline_costly_matches(&matching, piece);
        if (needs_anchors && !plan_anchors(piece, batch, &batch->items[at], &matcher->list))
            matching.lacks_memory = true;
    }
    table_free(&matching.used);
    if (matching.lacks_memory || batch->arena.failed)
        job_no_memory(job);
    return !job_failed(job);
}

void version_matcher_free(struct version_matcher *matcher)
{
    delta_free(&matcher->delta);
    buffer_free(&matcher->base);
    buffer_free(&matcher->base_extents);
    buffer_free(&matcher->list);
}
