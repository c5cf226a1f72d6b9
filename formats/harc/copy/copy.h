/* Moves the groups of a merge's inputs to its output, on the worker pool. */
#ifndef HARC_MERGE_COPY_H
#define HARC_MERGE_COPY_H

#include "formats/harc/copy/names.h"
#include "formats/harc/copy/output.h"

struct merging {
    struct job *job;
    struct merge_input *inputs; /* All are open. */
    size_t count;
    struct names names;
    uint64_t entries; /* Of the merged archive, with the withdrawn ones. */
};

/* It finishes the output unless the job fails. */
void copy_groups(const struct merging *merging, struct merge_output *output);

#endif
