/* The archive that a merge writes, in either version of the format. */
#ifndef HARC_MERGE_OUTPUT_H
#define HARC_MERGE_OUTPUT_H

#include "formats/harc/copy/input.h"
#include "formats/harc/frame/frame_writer.h"

/* One group of an input on its way to the output. */
struct moving_group {
    struct merge_input *input;
    size_t row;
    struct batch batch;     /* Its `stored` and `coded` are for the output's use. */
    struct located located; /* The group has only the records that stay, with their new numbers. */
    struct bounds bounds;
    bool is_rewritten; /* Some record has changed in more than its number. */
};

/* Each group that has records left takes these steps, which report through the job. */
struct merge_output {
    /* For one group at a time, in order. It may be NULL. */
    void (*admit)(struct merge_output *self, struct moving_group *group);
    /* On any worker. */
    void (*load)(struct merge_output *self, struct moving_group *group, size_t worker);
    /* For one group at a time, in order. */
    void (*commit)(struct merge_output *self, struct moving_group *group);
    /* `entries` counts the withdrawn ones too. */
    void (*finish)(struct merge_output *self, uint64_t entries);
    void (*destroy)(struct merge_output *self);
    const struct output *output;
};

/* Writes version 1, from inputs of version 1 that keep all their content. `frames` has its output
 * and its parity. NULL if the job failed. */
struct merge_output *plain_output_open(const struct frame_writer *frames);

/* Writes version 2, as one snapshot with the number and time of `start`. It takes any seal over.
 * NULL if the job failed. */
struct merge_output *snapshot_output_open(const struct frame_writer *frames,
                                          const struct snapshot *start);

#endif
