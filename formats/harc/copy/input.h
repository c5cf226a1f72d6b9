/* One of the archives that a merge joins, read group by group. A merge takes nothing from an
 * archive that has lost anything. Its functions return false if the job failed. */
#ifndef HARC_MERGE_INPUT_H
#define HARC_MERGE_INPUT_H

#include "formats/harc/container.h"

/* Zeroed but for `container`, it is ready to be opened. */
struct merge_input {
    struct job *job;
    struct container *container;
    struct rows rows;
    struct shard_label shard;
    uint32_t parity_percent;
    uint64_t entries_before; /* In all earlier inputs, with the withdrawn ones. */
};

/* Reads the table, the label and the amount of parity of the container's shown snapshot. */
bool merge_input_open(struct merge_input *input);

/* Frees all that was read of the archive. */
void merge_input_close(struct merge_input *input);

static inline const char *merge_input_name(const struct merge_input *input)
{
    return input->container->archive.input->name;
}

/* Reads the records of a row into an empty batch. Any thread may call it. */
bool merge_input_read_group(const struct merge_input *input, struct frame_reader *reader,
                            size_t row, struct batch *batch, struct located *located);

/* How far the groups of an input have been read. Zeroed, it stands before the first. */
struct merge_place {
    uint64_t number; /* Of the last entry. */
    bool is_in_file; /* That is a file with more pieces to come, */
    uint64_t offset; /* and the next one starts here. */
};

/* For each group in turn: checks that no entry and no piece is missing. */
bool merge_input_check_order(const struct merge_input *input, size_t row, const struct batch *batch,
                             struct merge_place *place);

/* Appends a block as its codec wrote it. Any thread may call it. */
bool merge_input_read_block(const struct merge_input *input, const struct block *block,
                            struct buffer *out);

#endif
