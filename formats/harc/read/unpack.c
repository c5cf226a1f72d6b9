/* Asks the block store for the wanted pieces of a group. */
#include "formats/harc/read/unpack.h"

#include "base/hash.h"
#include "formats/harc/read/check_frames.h"

enum { MOST_HELD_BYTES = 32 << 20 };

static bool is_wanted(const struct item *item)
{
    return item->length > 0 && item->use == ITEM_WANTED && item->state == ITEM_SOUND;
}

static void lose_if_lost(struct item *item, struct block_result result)
{
    if (result.state == BLOCK_LOST)
        item_lose(item, result.fault, result.cause);
}

static const struct extent *wanted_extent_in(const struct item *item, const struct block *block)
{
    const struct record *record = item->source_data;
    return is_wanted(item) && record->extents[0].block == block ? &record->extents[0] : NULL;
}

/* The batch's items may have moved since the group was read. */
static struct record record_of(const struct item *item)
{
    struct record record = *(const struct record *)item->source_data;
    record.item = item;
    return record;
}

/* A group's own block is decoded where its pieces belong, and only as far as they are wanted. */
static void unpack_own_block(const struct unpacker *unpacker, struct batch *batch,
                             const struct block *block, uint8_t *held)
{
    size_t wanted = 0;
    for (size_t at = 0; at < batch->count; at++) {
        const struct extent *extent = wanted_extent_in(&batch->items[at], block);
        if (extent && extent->offset + extent->length > wanted)
            wanted =
                unpacker->checks_all ? block->decoded : (size_t)extent->offset + extent->length;
    }
    if (block->decoded == 0 || (wanted == 0 && !unpacker->checks_all))
        return;
    const struct block_result result = store_read(unpacker->store, unpacker->job, block, held,
                                                  batch->data.data + block->data_at, wanted);
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (wanted_extent_in(item, block)) {
            const struct record record = record_of(item);
            lose_if_lost(item, piece_check(&record, batch->data.data + item->data_at, result));
        }
    }
}

static void unpack_own_blocks(const struct unpacker *unpacker, struct batch *batch,
                              const struct located *located)
{
    struct job *job = unpacker->job;
    const struct group *group = &located->group;
    size_t total = 0;
    for (size_t at = 0; at < group->block_count; at++)
        total += group->blocks[at].decoded;
    if (!buffer_extend(&batch->data, total))
        job_no_memory(job);
    for (size_t at = 0; at < group->block_count && !job_failed(job); at++) {
        const struct block *block = &group->blocks[at];
        uint8_t *held = located->held ? located->held + (block->offset - located->offset) : NULL;
        unpack_own_block(unpacker, batch, block, held);
    }
}

/* A hash of what a piece is and where its bytes lie. */
static uint64_t piece_key(const struct record *record)
{
    uint64_t key = record->hash;
    for (size_t at = 0; at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        const uint64_t fields[] = {store_key(extent->block), extent->offset, extent->length};
        key = hash_seeded(fields, sizeof fields, key);
    }
    return key;
}

static bool was_checked(struct checked_pieces *checked, const struct record *record)
{
    const uint64_t key = piece_key(record);
    pthread_mutex_lock(&checked->lock);
    const bool known = table_get(&checked->keys, &key, sizeof key) != 0;
    pthread_mutex_unlock(&checked->lock);
    return known;
}

static bool note_checked(struct checked_pieces *checked, const struct record *record)
{
    const uint64_t key = piece_key(record);
    pthread_mutex_lock(&checked->lock);
    const bool noted = table_set(&checked->keys, &key, sizeof key, 1);
    pthread_mutex_unlock(&checked->lock);
    return noted;
}

static void unpack_references(const struct unpacker *unpacker, struct batch *batch)
{
    struct job *job = unpacker->job;
    struct record *records = arena_alloc(&batch->arena, batch->count * sizeof *records);
    struct piece_request *requests = arena_alloc(&batch->arena, batch->count * sizeof *requests);
    size_t size = 0;
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].data_at + batch->items[at].length > size)
            size = batch->items[at].data_at + batch->items[at].length;
    if (!records || !requests || !buffer_extend(&batch->data, size)) {
        job_no_memory(job);
        return;
    }
    size_t count = 0;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (!is_wanted(item))
            continue;
        records[count] = record_of(item);
        requests[count] = (struct piece_request){.record = &records[count],
                                                 .to = batch->data.data + item->data_at};
        if (!unpacker->checked || !was_checked(unpacker->checked, &records[count]))
            count++;
    }
    store_read_pieces(unpacker->store, job, requests, count,
                      unpacker->checks_all ? DECODE_WHOLE_BLOCKS : DECODE_AS_NEEDED,
                      unpacker->spill);
    for (size_t at = 0; at < count; at++) {
        lose_if_lost(&batch->items[records[at].item - batch->items], requests[at].result);
        if (unpacker->checked && requests[at].result.state == BLOCK_WHOLE &&
            !note_checked(unpacker->checked, &records[at]))
            job_no_memory(job);
    }
}

/* `held` has a place for each of the group's blocks. */
static bool is_whole_in_place(const struct unpacker *unpacker, struct batch *batch,
                              const struct group *group, const struct record *record,
                              struct cached_block **held)
{
    struct bytes *parts = arena_alloc(&batch->arena, record->extent_count * sizeof *parts);
    for (size_t at = 0; parts && at < record->extent_count; at++) {
        const struct extent *extent = &record->extents[at];
        struct cached_block **cached = &held[extent->block - group->blocks];
        if (!*cached)
            *cached =
                store_get(unpacker->store, unpacker->job, extent->block, extent->block->decoded);
        if (!*cached || (*cached)->result.state != BLOCK_WHOLE)
            return false;
        parts[at] = (struct bytes){(*cached)->content.data + extent->offset, extent->length};
    }
    return parts && parts_have_hash(parts, record->extent_count, record->hash);
}

/* Putting a piece together takes longer than hashing it, and is spared if all its blocks can be
 * held. */
void check_references(const struct unpacker *unpacker, struct batch *batch,
                      const struct group *group)
{
    uint64_t bytes = 0;
    for (size_t at = 0; at < group->block_count; at++)
        bytes += group->blocks[at].decoded;
    struct cached_block **held =
        (struct cached_block **)arena_alloc(&batch->arena, group->block_count * sizeof *held);
    if (!held || bytes > MOST_HELD_BYTES) {
        unpack_references(unpacker, batch);
        return;
    }
    for (const struct record *record = group->records;
         record < group->records + group->record_count; record++)
        if (is_wanted(record->item) && !was_checked(unpacker->checked, record) &&
            is_whole_in_place(unpacker, batch, group, record, held))
            (void)note_checked(unpacker->checked, record);
    for (size_t at = 0; at < group->block_count; at++)
        store_release(unpacker->store, held[at]);
}

/* False if the header frame says something else than the copy that the entries came from. In
 * version 2 the row's hash has decided for the copy. */
static bool check_original(struct frame_reader *reader, const struct located *located)
{
    const struct frame *copy = &located->frame;
    const bool is_plain = copy->version == VERSION_PLAIN;
    struct frame frame;
    const bool is_whole = is_plain
                              ? frame_fetch(reader, &frame, located->offset, UINT64_MAX) != NULL
                              : !fetch_row_payload(reader, located->row, located->offset).flaw;
    if (!is_whole) {
        report_damage(reader->archive, reader->job, located->offset,
                      "a group's headers fail their check, and their copy stands in");
    } else if (is_plain && (frame.type != FRAME_HEADERS || frame.version != copy->version ||
                            frame.group != copy->group || frame.hash != copy->hash ||
                            frame.stored != copy->stored || frame.decoded != copy->decoded)) {
        report_disagreement(reader->archive, reader->job, copy->group);
        return false;
    }
    return true;
}

static void check_frames_around(struct frame_reader *reader, const struct rows *rows,
                                const struct located *located)
{
    const struct row *row = located->row;
    const bool is_last = row->group + 1 == rows->count;
    if (row->group == 0)
        check_frames_between_groups(reader, SIGNATURE_SIZE, row->offset);
    check_frames_between_groups(reader, located->group.end,
                                is_last ? rows->each[0].copy : row[1].offset);
    if (!is_last)
        check_frames_between_groups(reader, row->copy + row->size, row[1].copy);
}

/* False if the items are lost, or the job failed. */
static bool check_other_frames(const struct unpacker *unpacker, struct batch *batch,
                               const struct located *located)
{
    const bool is_plain = located->frame.version == VERSION_PLAIN;
    struct frame_reader *reader = store_lend_reader(unpacker->store, unpacker->job);
    if (!reader)
        return false;
    const bool agree = !located->from_copy || !(is_plain || unpacker->checks_all) ||
                       check_original(reader, located);
    if (unpacker->streamed_rows)
        check_frames_around(reader, unpacker->streamed_rows, located);
    store_return_reader(unpacker->store, reader);
    for (size_t at = 0; !agree && at < batch->count; at++)
        item_lose(&batch->items[at], HARC_DAMAGED, "lost: its two headers disagree");
    return agree;
}

void unpack_group(const struct unpacker *unpacker, struct batch *batch,
                  const struct located *located)
{
    bool is_used = unpacker->checks_all;
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].use == ITEM_WANTED)
            is_used = true;
    if (!is_used || (located->row && !check_other_frames(unpacker, batch, located)))
        return;
    if (located->group.owns_blocks)
        unpack_own_blocks(unpacker, batch, located);
    else
        unpack_references(unpacker, batch);
}
