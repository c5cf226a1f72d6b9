/* Gathers copies of records into one group, within the format's limits. */
#ifndef HARC_GROUP_BUILDER_H
#define HARC_GROUP_BUILDER_H

#include "base/table.h"
#include "formats/harc/fields/group.h"

#include <string.h>

/* Zeroed, it is empty. */
struct group_builder {
    bool borrows_items; /* They outlive the builder, and so are not copied. */
    struct arena arena;
    struct buffer records;
    struct buffer blocks;
    struct table block_numbers; /* From 1, by offset. */
    struct buffer base_numbers; /* For each block, or 0. Its base is set last, from this. */
    struct buffer extents; /* Of all the records. Their blocks are set last, from the list below. */
    struct buffer extent_blocks;
    size_t metadata;
    uint64_t content;
    uint64_t decoded; /* Of all the blocks. */
};

enum builder_result {
    RECORD_ADDED,
    GROUP_IS_FULL, /* The builder must be emptied before it takes the record. */
    BUILDER_NO_MEMORY
};

/* A group takes no more records once these add up to BATCH_METADATA. */
static inline size_t record_metadata_size(const struct item *item)
{
    return entry_metadata_size(&item->entry) + item->hole_count * sizeof *item->holes +
           item->omissions.size + (item->origin ? strlen(item->origin) : 0);
}

/* An empty group takes any record that the format allows. Others stop at `content_limit`. */
enum builder_result builder_add(struct group_builder *builder, const struct record *record,
                                uint64_t content_limit);

static inline size_t builder_count(const struct group_builder *builder)
{
    return BUFFER_COUNT(&builder->records, struct record);
}

/* The group so far, which is valid until the builder changes. */
struct group builder_group(struct group_builder *builder);

/* Leaves it empty. */
void builder_free(struct group_builder *builder);

#endif
