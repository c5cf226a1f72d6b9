/* An archive that is open for reading, of any format. */
#ifndef OPS_READER_H
#define OPS_READER_H

#include "ops/foreign.h"
#include "ops/pipeline.h"

struct harc_reader {
    struct job job;
    struct input input;
    harc_read_options options;
    bool is_container;
    bool search_all; /* For a container's frames, before giving the input up. */
    struct buffer cache;
    struct foreign_module foreign;

    /* What harc_describe() gave out. */
    harc_info info;
    struct buffer uses;
    struct arena arena;
};

/* Reads from the start, reporting to `job`, which may be a writer's. NULL if the job failed. */
struct source *reader_source(harc_reader *reader, struct job *job, const struct request *request);

bool reader_can_repeat(const harc_reader *reader);

/* The archive's size, or 0 if that is not known. */
uint64_t reader_size(const harc_reader *reader);

#endif
