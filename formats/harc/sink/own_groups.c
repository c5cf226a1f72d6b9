/* Plans, codes and writes the groups of one batch. */
#include "formats/harc/sink/own_groups.h"

bool own_groups_plan(struct snapshot_writer *writer, const struct batch *batch,
                     struct batch_plan *plan)
{
    size_t records = 0;
    size_t metadata = 0;
    for (size_t at = 0; at < batch->count; at++) {
        struct piece_plan *piece = &plan->pieces[at];
        struct record record = {.item = &batch->items[at]};
        if (!piece->is_taken)
            continue;
        if (!snapshot_number_record(writer, &record))
            return false;
        if (records == 0 || records == batch_item_limit(batch) || metadata >= BATCH_METADATA) {
            plan->group_count++;
            records = 0;
            metadata = 0;
        }
        records++;
        metadata += record_metadata_size(record.item);
        piece->number = record.number;
        piece->link_number = record.link_number;
        piece->group = plan->group_count - 1;
    }
    return true;
}

/* Adds the records of the group, from the item at *next on. False if memory runs out. */
static bool build(struct group_builder *builder, const struct batch *batch,
                  const struct batch_plan *plan, size_t group, size_t *next)
{
    for (; *next < batch->count; ++*next) {
        const struct piece_plan *piece = &plan->pieces[*next];
        if (!piece->is_taken)
            continue;
        if (piece->group != group)
            break;
        const struct record record = piece_record(piece, &batch->items[*next]);
        if (builder_add(builder, &record, MAX_GROUP_DATA) != RECORD_ADDED)
            return false;
    }
    return true;
}

bool own_groups_code(const struct snapshot_writer *writer, const struct frame_coder *coder,
                     const struct spec *spec, struct batch *batch, struct batch_plan *plan)
{
    /* A builder tells blocks apart by their offsets, which are not known yet. */
    uint64_t place = 0;
    for (struct new_block *block = plan->blocks; block; block = block->next) {
        block->known->block.offset = place++;
        block->known->block.stored = block->frame.size;
    }
    plan->groups = arena_alloc(&batch->arena, plan->group_count * sizeof *plan->groups);
    size_t next = 0;
    for (size_t group = 0; group < plan->group_count && !job_failed(coder->job); group++) {
        struct group_builder builder = {.borrows_items = true};
        if (plan->groups && build(&builder, batch, plan, group, &next))
            snapshot_code_own_group(writer, coder, spec, builder_group(&builder),
                                    &plan->groups[group]);
        else
            job_no_memory(coder->job);
        builder_free(&builder);
    }
    return !job_failed(coder->job);
}

bool own_groups_write(struct snapshot_writer *writer, const struct batch *batch,
                      const struct batch_plan *plan)
{
    const struct new_block *block = plan->blocks;
    for (size_t group = 0; group < plan->group_count; group++) {
        if (!snapshot_put_own_group(writer, &plan->groups[group], &batch->coded))
            return false;
        for (; block && block->group == group; block = block->next)
            if (!snapshot_put_block(writer, &block->known->block, &block->frame, &batch->coded))
                return false;
    }
    return true;
}
