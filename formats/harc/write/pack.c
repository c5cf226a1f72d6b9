/* Turns a batch into the frames of its groups. */
#include "formats/harc/write/pack.h"

#include "base/hash.h"
#include "formats/harc/sink/admission.h"

struct group_plan {
    struct group group;
    struct extent *extents; /* One for each item of the batch. */
    struct block blocks[MAX_GROUP_BLOCKS];
    const struct spec *specs[MAX_GROUP_BLOCKS];
};

static bool has_content(const struct record *record)
{
    return item_is_stored(record->item) && record->item->length > 0;
}

static bool lies_in(const struct record *record, const struct block *block)
{
    return has_content(record) && record->extents[0].block == block;
}

static void assign_block(struct group_plan *plan, struct record *record, struct extent *extent,
                         const struct spec *spec)
{
    size_t block = 0;
    while (block < plan->group.block_count && plan->specs[block] != spec)
        block++;
    if (block == plan->group.block_count) {
        plan->group.block_count++;
        plan->specs[block] = spec;
        plan->blocks[block] = (struct block){.codec = spec->codec->name};
    }
    *extent = (struct extent){&plan->blocks[block], plan->blocks[block].decoded,
                              (uint32_t)record->item->length};
    record->extents = extent;
    record->extent_count = 1;
    plan->blocks[block].decoded += (uint32_t)record->item->length;
}

/* Takes as many of the `count` records as one group should have. */
static void plan_group(struct group_plan *plan, const struct batch *batch, struct record *records,
                       size_t count, const struct spec *const *choices)
{
    struct group *group = &plan->group;
    *group = (struct group){.version = VERSION_PLAIN, .blocks = plan->blocks, .records = records};
    size_t metadata = 0;
    while (group->record_count < count && group->record_count < batch_item_limit(batch) &&
           metadata < BATCH_METADATA && group->block_count < MAX_GROUP_BLOCKS) {
        struct record *record = &records[group->record_count++];
        const struct item *item = record->item;
        metadata += entry_metadata_size(&item->entry) + item->hole_count * sizeof *item->holes;
        if (item_is_stored(item) && item->entry.type == HARC_FILE)
            assign_block(plan, record, &plan->extents[item - batch->items],
                         choices[item - batch->items]);
        if (has_content(record))
            record->hash = hash_bytes(batch->data.data + item->data_at, item->length);
    }
}

/* The pieces of a block back to back: where they are if they lie so, or else in the scratch. */
static const uint8_t *gather(struct packer *packer, const struct batch *batch,
                             const struct group *group, size_t block)
{
    const uint8_t *start = NULL;
    size_t size = 0;
    bool adjacent = true;
    for (size_t at = 0; at < group->record_count && adjacent; at++) {
        const struct record *record = &group->records[at];
        if (lies_in(record, &group->blocks[block])) {
            const uint8_t *piece = batch->data.data + record->item->data_at;
            start = start ? start : piece;
            adjacent = piece == start + size;
            size += record->item->length;
        }
    }
    if (adjacent)
        return start;
    buffer_clear(&packer->scratch);
    buffer_reserve(&packer->scratch, group->blocks[block].decoded);
    for (size_t at = 0; at < group->record_count; at++) {
        const struct record *record = &group->records[at];
        if (lies_in(record, &group->blocks[block]))
            buffer_append(&packer->scratch, batch->data.data + record->item->data_at,
                          record->item->length);
    }
    return packer->scratch.failed ? NULL : packer->scratch.data;
}

static bool make_frame(struct packer *packer, struct batch *batch, struct packed_frame *packed,
                       const struct spec *spec, const uint8_t *content, size_t size)
{
    if (!content)
        return job_no_memory(packer->job);
    struct buffer *coded = &batch->coded;
    const size_t start = coded->size;
    size_t stored;
    if (!coders_encode_smaller(chooser_coders(packer->chooser, packer->worker), packer->job, spec,
                               content, size, coded, &stored))
        return false;
    packed->in_data = stored == size && content != packer->scratch.data;
    if (stored == size && !packed->in_data && !buffer_append(coded, content, size))
        return job_no_memory(packer->job);
    packed->at = packed->in_data ? (size_t)(content - batch->data.data) : start;
    packed->frame.stored = (uint32_t)stored;
    packed->frame.decoded = (uint32_t)size;
    packed->frame.hash = hash_bytes(packed->in_data ? content : coded->data + start, stored);
    return true;
}

static bool pack_group(struct packer *packer, struct batch *batch, struct group_plan *plan,
                       struct packed_group *packed)
{
    const struct group *group = &plan->group;
    packed->frame_count = 1;
    for (size_t at = 0; at < group->block_count; at++) {
        struct block *block = &plan->blocks[at];
        if (block->decoded == 0)
            continue;
        struct packed_frame *frame = &packed->frames[packed->frame_count++];
        frame->frame = (struct frame){.type = FRAME_DATA, .block = (uint8_t)at};
        if (!make_frame(packer, batch, frame, plan->specs[at], gather(packer, batch, group, at),
                        block->decoded))
            return false;
        block->stored = frame->frame.stored;
        block->hash = frame->frame.hash;
    }
    for (size_t at = 0; at < group->record_count; at++)
        bounds_add(&packed->bounds, group->records[at].item->entry.path);
    struct buffer *headers = &packer->scratch;
    buffer_clear(headers);
    group_write(group, headers);
    packed->frames[0].frame.type = FRAME_HEADERS;
    return make_frame(packer, batch, &packed->frames[0], chooser_for_headers(packer->chooser),
                      headers->failed ? NULL : headers->data, headers->size);
}

bool pack_batch(struct packer *packer, struct batch *batch, struct packing *packing)
{
    const struct spec **choices = arena_alloc(&batch->arena, batch->count * sizeof *choices);
    struct extent *extents = arena_alloc(&batch->arena, batch->count * sizeof *extents);
    if (!choices || !extents)
        return job_no_memory(packer->job);
    if (!chooser_choose(packer->chooser, batch, packer->worker, choices))
        return false;
    for (size_t at = 0; at < batch->count; at++)
        lose_if_unfit(&batch->items[at]);
    struct packed_group **link = &packing->groups;
    struct group_plan plan;
    plan.extents = extents;
    for (size_t done = 0; done < packing->record_count; done += plan.group.record_count) {
        plan_group(&plan, batch, packing->records + done, packing->record_count - done, choices);
        *link = arena_alloc(&batch->arena, sizeof **link + (plan.group.block_count + 1) *
                                                               sizeof(struct packed_frame));
        if (!*link)
            return job_no_memory(packer->job);
        if (!pack_group(packer, batch, &plan, *link))
            return false;
        for (size_t at = 0; at < (*link)->frame_count; at++)
            packing->stored_size += (*link)->frames[at].frame.stored;
        link = &(*link)->next;
    }
    return true;
}
