/* Times a codec on bytes in memory, cut into blocks as an archive would cut them. */
#ifndef CLI_JOB_TIMING_H
#define CLI_JOB_TIMING_H

#include "base/buffer.h"

#include <harc/harc.h>

/* The input and the working space, which the codecs take turns to use. Zeroed, it is empty. */
struct workload {
    const char *name;
    struct buffer input;
    struct buffer coded;
    struct buffer sizes; /* Of size_t: each block's in `coded`. */
    struct buffer decoded;
};

/* The best round so far in one direction. Zeroed, there has been none. */
struct best_round {
    double seconds; /* For one pass over the input. */
    size_t passes;  /* How many a round needs to be long enough to time. */
};

struct timing {
    const char *codec;
    harc_coder *coder;
    uint64_t coded_bytes;
    struct best_round encode;
    struct best_round decode;
};

/* Encodes, decodes and compares. On failure the cause has been told. */
bool timing_round(struct timing *timing, struct workload *workload);

void workload_free(struct workload *workload);

#endif
