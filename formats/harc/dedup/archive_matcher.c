/* Turns each piece into extents. A candidate comes from the hash of the whole piece, from an
 * anchor, or from where the last match ended. Each is compared byte by byte before it is believed.
 */
#include "formats/harc/dedup/archive_matcher.h"

#include "formats/harc/fields/bases.h"

enum {
    RECENT_BATCHES = 4, /* A block that one of these needed is still in the cache of a restore. */
    BASE_SLACK = 4096,
    LEAST_MEAN_MATCH = 512
};

/* The work on one piece. */
struct piece_matching {
    struct archive_matcher *matcher;
    const struct block_filler *filler;
    struct catalog *catalog;
    const struct item *item;
    struct piece_plan *plan;
    size_t at; /* Of the item in the batch. */
    const struct spec *spec;
    const uint8_t *data;
    size_t done; /* The extents cover this much. */
    size_t next_anchor;
    size_t next_unstored_anchor;
    size_t match_count;
    size_t references; /* How many it needs at most, but for one block of new bytes. */
    size_t matched;    /* How many bytes the matches have. */
    uint64_t decoded;  /* The work of the blocks that the matches lie in, and of those that have a
                          base. */
};

static bool is_needed_anyway(const struct archive_matcher *matcher, const struct known_block *known)
{
    if (known->needed_by_batch != 0 && matcher->batch - known->needed_by_batch < RECENT_BATCHES)
        return true;
    return known->offered_to_batch == matcher->batch &&
           is_worth_decoding(&known->block, known->offered_bytes);
}

static bool is_worthwhile(const struct archive_matcher *matcher, const struct known_block *known,
                          size_t length)
{
    return is_needed_anyway(matcher, known) || is_worth_decoding(&known->block, length);
}

static void add_extent(struct piece_matching *piece, struct extent extent)
{
    struct buffer *extents = &piece->matcher->extents;
    const size_t count = BUFFER_COUNT(extents, struct extent);
    struct extent *last = count ? &BUFFER_ITEMS(extents, struct extent)[count - 1] : NULL;
    if (last && last->block == extent.block && last->offset + last->length == extent.offset)
        last->length += extent.length;
    else
        buffer_append(extents, &extent, sizeof extent);
    piece->done += extent.length;
}

static void add_anchor(const struct piece_matching *piece, struct known_block *known,
                       struct anchor anchor)
{
    buffer_append(&known->anchors, &anchor, sizeof anchor);
    catalog_add_anchor(piece->catalog, known, anchor);
}

/* Stores the bytes up to `end` anew, with their anchors. `base` may be NULL. */
static void store_stretch(struct piece_matching *piece, size_t end, const struct extent *base)
{
    const struct piece_plan *plan = piece->plan;
    const struct base_trial *trial = &piece->matcher->bases.trial;
    const size_t start = piece->done;
    if (end <= start)
        return;
    const uint8_t *bytes = piece->data + start;
    const size_t length = end - start;
    struct extent extent;
    struct known_block *known =
        base ? store_against(piece->filler, piece->filler->plan->array_specs[piece->at], base,
                             (size_t)(length * trial->alone / trial->size), bytes, length, &extent)
             : store_bytes(piece->filler, piece->spec, bytes, length, &extent);
    if (!known)
        return;
    known->needed_by_batch = piece->matcher->batch;
    known->used_by_batch = piece->matcher->batch;
    add_extent(piece, extent);
    if (extent.length == piece->item->length && extent.length >= LEAST_ANCHORED_PIECE)
        add_anchor(piece, known, (struct anchor){plan->hash, extent.offset});
    for (; piece->next_unstored_anchor < plan->anchor_count; piece->next_unstored_anchor++) {
        const struct anchor *anchor = &plan->anchors[piece->next_unstored_anchor];
        if (anchor->offset + ANCHOR_LENGTH > end)
            break;
        if (anchor->offset >= start)
            add_anchor(
                piece, known,
                (struct anchor){anchor->hash, (uint32_t)(extent.offset + anchor->offset - start)});
    }
}

/* A piece must keep the format's limits in a group of its own, with a largest block of new bytes.
 */
static bool is_within_limits(const struct piece_matching *piece, uint64_t more_work)
{
    return piece->references + MAX_BASE_DEPTH + 1 < MAX_GROUP_REFERENCES &&
           group_work_is_allowed(piece->decoded + more_work + MAX_FRAME, piece->item->length);
}

static bool has_base(const struct piece_matching *piece)
{
    return piece->matcher->bases.parts.size > 0;
}

/* Stores the bytes up to `end` anew, and against their base where they have one. */
static void store_until(struct piece_matching *piece, size_t end)
{
    const struct buffer *parts = &piece->matcher->bases.parts;
    for (size_t at = 0; at < BUFFER_COUNT(parts, struct based_part); at++) {
        const struct based_part *part = &BUFFER_ITEMS(parts, struct based_part)[at];
        const size_t from = MAX(part->at, piece->done);
        const size_t to = MIN(end, (size_t)part->at + part->length);
        if (to < from + LEAST_BASED_BLOCK)
            continue;
        const struct extent base =
            extent_in_base(&part->base, (uint32_t)(from - part->at), (uint32_t)(to - from));
        const uint64_t work = to - from + 2 * known_work(known_of(base.block));
        if (base.length == 0 || !is_worth_decoding(base.block, to - from) ||
            !is_within_limits(piece, work))
            continue;
        piece->decoded += work;
        piece->references += 2 + known_of(base.block)->depth;
        store_stretch(piece, from, NULL);
        store_stretch(piece, to, &base);
    }
    store_stretch(piece, end, NULL);
}

/* The `length` bytes at `at` in the piece are those at `place`. */
static void refer(struct piece_matching *piece, size_t at, struct block_position place,
                  size_t length)
{
    struct archive_matcher *matcher = piece->matcher;
    struct known_block *known = place.known;
    const uint64_t work = known->counted_for_piece == matcher->piece ? 0 : known_work(known);
    if (has_base(piece) && length < LEAST_MATCH_BESIDE_BASE)
        return;
    if (!piece->plan->is_as_before && !is_within_limits(piece, work))
        return;
    piece->decoded += work;
    piece->references += 1 + known->depth;
    store_until(piece, at);
    known->counted_for_piece = matcher->piece;
    known->needed_by_batch = matcher->batch;
    piece->match_count++;
    piece->matched += length;
    add_extent(piece, (struct extent){&known->block, (uint32_t)place.offset, (uint32_t)length});
    matcher->last_match_end = (struct block_position){known, place.offset + length};
}

/* Compares around a candidate for the bytes at `at`, as far as `end`. Gives whether it found a
 * match of at least `least` bytes that is worth taking. */
static bool try_candidate(struct piece_matching *piece, size_t at, struct block_position place,
                          size_t end, size_t least)
{
    if (!place.known || !is_worthwhile(piece->matcher, place.known, end - piece->done))
        return false;
    const size_t room_before = MIN(at - piece->done, place.offset);
    const size_t room_after = MIN(end - at, place.known->block.decoded - place.offset);
    const struct block_view view = catalog_open_view(
        piece->catalog, place.known, place.offset - room_before, room_before + room_after);
    const uint8_t *stored = view.data ? view.data + room_before : NULL;
    const size_t after = stored ? equal_after(piece->data + at, stored, room_after) : 0;
    const size_t before = stored ? equal_before(piece->data + at, stored, room_before) : 0;
    catalog_close_view(piece->catalog, &view);
    if (before + after < least || !is_worthwhile(piece->matcher, place.known, before + after))
        return false;
    const size_t done = piece->done;
    refer(piece, at - before, (struct block_position){place.known, place.offset - before},
          before + after);
    return piece->done > done;
}

/* The stored bytes that follow the last match. If those start another block, a copy of a large file
 * is likely to go on there, so that block counts as needed. */
static struct block_position after_last_match(const struct archive_matcher *matcher)
{
    const struct block_position end = matcher->last_match_end;
    if (!end.known || end.offset < end.known->block.decoded)
        return end;
    struct known_block *next = end.known->successor;
    if (next) {
        next->offered_to_batch = matcher->batch;
        next->offered_bytes = next->block.decoded;
    }
    return (struct block_position){next, 0};
}

/* Goes on from a match that only the end of a piece or of a block has stopped. */
static void continue_match(struct piece_matching *piece, size_t end)
{
    const struct archive_matcher *matcher = piece->matcher;
    while (end - piece->done >= LEAST_MATCH) {
        const struct block_position last = matcher->last_match_end;
        const bool was_stopped = piece->done == 0
                                     ? !piece->item->first
                                     : last.known && last.offset == last.known->block.decoded;
        if (!was_stopped)
            return;
        if (!try_candidate(piece, piece->done, after_last_match(matcher), end, LEAST_MATCH))
            return;
    }
}

/* Finds what it can of the bytes up to `end`. The next match, or the piece's end, stores the rest.
 */
static void search_gap(struct piece_matching *piece, size_t end)
{
    const struct piece_plan *plan = piece->plan;
    continue_match(piece, end);
    for (; piece->next_anchor < plan->anchor_count; piece->next_anchor++) {
        const struct anchor *anchor = &plan->anchors[piece->next_anchor];
        if (anchor->offset + ANCHOR_LENGTH > end)
            break;
        if (anchor->offset >= piece->done &&
            try_candidate(piece, anchor->offset, catalog_find(piece->catalog, anchor->hash), end,
                          ANCHOR_LENGTH))
            continue_match(piece, end);
    }
}

static void take_matches_of_last_version(struct piece_matching *piece)
{
    for (size_t at = 0; at < piece->plan->match_count; at++) {
        const struct match *match = &piece->plan->matches[at];
        struct known_block *known = catalog_old_block(piece->catalog, match->extent.block);
        if (!known)
            return;
        if (has_base(piece) && match->extent.length < LEAST_MATCH_BESIDE_BASE)
            continue;
        search_gap(piece, match->at);
        refer(piece, match->at, (struct block_position){known, match->extent.offset},
              match->extent.length);
    }
}

/* Files that are merely of one kind share many short stretches, which a codec finds at less cost.
 */
static bool is_close_copy(size_t length, size_t matched, size_t match_count)
{
    return matched >= length / 4 * 3 &&
           (match_count <= 2 || matched / match_count >= LEAST_MEAN_MATCH);
}

/* In a copy of a tree, a file that was edited follows the same file as its original does. So the
 * bytes after the last match are tried as its earlier version, and kept if it is a close copy. */
static void match_as_neighbour(struct piece_matching *piece)
{
    struct delta *delta = &piece->matcher->delta;
    const size_t length = piece->item->length;
    const struct block_position place = after_last_match(piece->matcher);
    if (!place.known || !is_needed_anyway(piece->matcher, place.known))
        return;
    const size_t size =
        MIN(place.known->block.decoded - place.offset, length + length / 4 + BASE_SLACK);
    const struct block_view view =
        catalog_open_view(piece->catalog, place.known, place.offset, size);
    buffer_clear(&delta->stretches);
    if (view.data &&
        !delta_find(delta, (struct bytes){view.data, size}, (struct bytes){piece->data, length}))
        job_no_memory(piece->filler->job);
    catalog_close_view(piece->catalog, &view);
    const struct shared_stretch *stretches = BUFFER_ITEMS(&delta->stretches, struct shared_stretch);
    const size_t count = BUFFER_COUNT(&delta->stretches, struct shared_stretch);
    size_t shared = 0;
    for (size_t at = 0; at < count; at++)
        shared += stretches[at].length;
    if (!is_close_copy(length, shared, count))
        return;
    for (size_t at = 0; at < count; at++) {
        search_gap(piece, stretches[at].at);
        refer(piece, stretches[at].at,
              (struct block_position){place.known, place.offset + stretches[at].base_at},
              stretches[at].length);
    }
}

static bool may_be_duplicate(const struct item *item, const struct piece_plan *plan)
{
    return has_new_content(item, plan) && plan->match_count == 0 &&
           item->length >= LEAST_ANCHORED_PIECE;
}

static void match_piece(struct piece_matching *piece)
{
    struct archive_matcher *matcher = piece->matcher;
    struct piece_plan *plan = piece->plan;
    const size_t length = piece->item->length;
    const bool lacks_last_version = may_be_duplicate(piece->item, plan);
    if (lacks_last_version &&
        try_candidate(piece, 0, catalog_find(piece->catalog, plan->hash), length, length)) {
        matcher->duplicate_bytes += length;
        return;
    }
    if (!plan->has_anchors && !plan->is_as_before &&
        !plan_anchors(plan, piece->filler->batch, piece->item, &matcher->anchors))
        job_no_memory(piece->filler->job);
    base_finder_search(&matcher->bases, piece->filler, piece->at, matcher->batch);
    if (lacks_last_version && !has_base(piece))
        match_as_neighbour(piece);
    take_matches_of_last_version(piece);
    search_gap(piece, length);
    store_until(piece, length);
    if (length >= LEAST_ANCHORED_PIECE &&
        !is_close_copy(length, piece->matched, piece->match_count))
        matcher->last_match_end = (struct block_position){0};
}

/* Many small files together may be worth a block that none is worth alone. */
static void add_up_candidates(const struct archive_matcher *matcher,
                              const struct block_filler *filler)
{
    for (size_t at = 0; at < filler->batch->count; at++) {
        const struct item *item = &filler->batch->items[at];
        const struct piece_plan *plan = &filler->plan->pieces[at];
        struct known_block *known =
            may_be_duplicate(item, plan) ? catalog_find(filler->catalog, plan->hash).known : NULL;
        if (!known)
            continue;
        if (known->offered_to_batch != matcher->batch)
            known->offered_bytes = 0;
        known->offered_to_batch = matcher->batch;
        known->offered_bytes += item->length;
    }
}

/* The entries around a new file need the blocks that they had before. */
static void note_blocks_of_neighbours(const struct archive_matcher *matcher,
                                      const struct block_filler *filler)
{
    struct index *last = filler->catalog->last;
    size_t noted_row = 0;
    for (size_t at = 0; at < filler->batch->count; at++) {
        const size_t row = filler->plan->pieces[at].old_row;
        if (row == 0 || row == noted_row || filler->batch->items[at].content != CONTENT_UNCHANGED)
            continue;
        noted_row = row;
        struct indexed_group *group = index_get_group(last, filler->job, row - 1);
        for (size_t number = 0; group && number < group->located.group.block_count; number++) {
            struct known_block *known =
                catalog_old_block(filler->catalog, &group->located.group.blocks[number]);
            if (known)
                known->needed_by_batch = matcher->batch;
        }
        index_release_group(last, group);
    }
}

bool match_in_archive(struct archive_matcher *matcher, const struct block_filler *filler)
{
    struct batch *batch = filler->batch;
    matcher->batch++;
    matcher->duplicate_bytes = 0;
    if (batch->data.size > 0)
        note_blocks_of_neighbours(matcher, filler);
    add_up_candidates(matcher, filler);
    for (size_t at = 0; at < batch->count && !job_failed(filler->job); at++) {
        const struct item *item = &batch->items[at];
        struct piece_plan *plan = &filler->plan->pieces[at];
        if (item->first)
            base_finder_start_entry(&matcher->bases);
        if (!has_new_content(item, plan))
            continue;
        matcher->piece++;
        buffer_clear(&matcher->extents);
        match_piece(&(struct piece_matching){.matcher = matcher,
                                             .filler = filler,
                                             .catalog = filler->catalog,
                                             .item = item,
                                             .plan = plan,
                                             .at = at,
                                             .spec = filler->plan->specs[at],
                                             .data = batch->data.data + item->data_at});
        plan->extents = arena_copy(&batch->arena, matcher->extents.data, matcher->extents.size);
        plan->extent_count = BUFFER_COUNT(&matcher->extents, struct extent);
        if (!plan->extents || matcher->extents.failed)
            return job_no_memory(filler->job);
        base_finder_note(&matcher->bases, filler, at);
    }
    matcher->expects_duplicates = matcher->duplicate_bytes > batch->data.size / 2;
    return !job_failed(filler->job);
}

void archive_matcher_free(struct archive_matcher *matcher)
{
    base_finder_free(&matcher->bases);
    delta_free(&matcher->delta);
    buffer_free(&matcher->anchors);
    buffer_free(&matcher->extents);
}
