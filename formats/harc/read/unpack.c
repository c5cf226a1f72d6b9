/* Asks the block store for the wanted pieces of a group. */
#include "formats/harc/read/unpack.h"

#include "base/hash.h"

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

/* A block of version 1 is decoded where its pieces belong, and only as far as they are wanted. */
static void unpack_own_block(const struct unpacker *unpacker, struct batch *batch,
                             const struct block *block, const struct block_place *place,
                             uint8_t *content)
{
    size_t wanted = 0;
    for (size_t at = 0; at < batch->count; at++) {
        const struct extent *extent = wanted_extent_in(&batch->items[at], block);
        if (extent)
            wanted =
                unpacker->checks_all ? block->decoded : (size_t)extent->offset + extent->length;
    }
    if (block->decoded == 0 || (wanted == 0 && !unpacker->checks_all))
        return;
    const struct block_result result =
        store_read(unpacker->store, unpacker->job, block, place, content, wanted);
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
    uint8_t *content = buffer_extend(&batch->data, total);
    if (!content)
        job_no_memory(job);
    for (size_t at = 0; content && at < group->block_count && !job_failed(job); at++) {
        unpack_own_block(unpacker, batch, &group->blocks[at], &located->places[at], content);
        content += group->blocks[at].decoded;
    }
}

uint64_t piece_key(const struct record *record)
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
    store_read_pieces(unpacker->store, job, requests, count);
    for (size_t at = 0; at < count; at++) {
        lose_if_lost(&batch->items[records[at].item - batch->items], requests[at].result);
        if (unpacker->checked && requests[at].result.state == BLOCK_WHOLE &&
            !note_checked(unpacker->checked, &records[at]))
            job_no_memory(job);
    }
}

/* False if the header frame says something else than the copy that the entries came from. In
 * version 2 the row's hash has decided for the copy. */
static bool check_original(struct frame_reader *reader, const struct located *located)
{
    const struct frame *copy = &located->frame;
    const bool is_plain = copy->version == VERSION_PLAIN;
    struct frame frame;
    const bool is_whole =
        is_plain ? frame_fetch(reader, &frame, located->offset, located->row->end) != NULL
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

void check_skippable_frames(struct frame_reader *reader, uint64_t offset, uint64_t end)
{
    struct frame frame;
    for (uint64_t at = offset; at < end; at += frame_size(&frame)) {
        if (!frame_fetch(reader, &frame, at, end) || !frame_is_skippable(&frame)) {
            report_damage(reader->archive, reader->job, at,
                          "bytes follow a group that are no whole frame");
            return;
        }
    }
}

/* False if the items are lost, or the job failed. */
static bool check_other_frames(const struct unpacker *unpacker, struct batch *batch,
                               const struct located *located)
{
    const bool is_plain = located->group.version == VERSION_PLAIN;
    struct frame_reader *reader = store_lend_reader(unpacker->store, unpacker->job);
    if (!reader)
        return false;
    const bool agree = !located->from_copy || !(is_plain || unpacker->checks_all) ||
                       check_original(reader, located);
    if (is_plain && unpacker->checks_all)
        check_skippable_frames(reader, group_end(located), located->row->end);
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
    if (located->group.version == VERSION_PLAIN)
        unpack_own_blocks(unpacker, batch, located);
    else
        unpack_references(unpacker, batch);
}
