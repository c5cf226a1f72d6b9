/* The one loop of every operation: it joins a source to a sink on the worker pool. */
#ifndef PIPELINE_PIPELINE_H
#define PIPELINE_PIPELINE_H

#include "base/source_sink.h"
#include "io/input.h"
#include "io/output.h"

/* Sees each batch in order, between the source's `next` and the sink's `admit`. */
struct filter {
    void (*apply)(struct filter *filter, struct batch *batch);
};

struct editor;
struct entry_status;

struct flow {
    struct job *job;
    struct sink *sink;
    struct filter *preview; /* Or NULL. It runs before the filter, and changes nothing. */
    struct filter *filter;  /* Or NULL. */
    struct editor *editor;  /* Or NULL. It runs after the filter. */
    /* Or NULL. It sees each batch in order once it is loaded, with its metadata still unchanged. */
    struct filter *inspector;
    /* Or NULL. Runs share one if a hard link in a later run may name an entry of an earlier one. */
    struct entry_status *status;
    const harc_write_options *writing; /* These two if the sink is an archive. */
    const struct output *output;
    bool rebatches;    /* The source is an archive, and the writer asks for a block size. */
    bool note_changed; /* Tell of files that changed while they were archived. */

    /* What progress is measured against, if either is known. */
    uint64_t input_size;
    uint64_t content_size;
};

/* Runs the source to its end, and destroys it. A NULL source is one that failed to open. */
void pipeline_run(const struct flow *flow, struct source *source);

/* A source of one file, whose content comes from a stream of unknown length. It lives on the
 * caller's stack, and the entry and the input must outlive it. */
struct stream_source {
    struct source source;
    struct job *job;
    struct input *input;
    const harc_entry *entry;
    bool is_marked; /* As a source of a backup. Its owner sets it. */
    uint64_t offset;
    size_t held; /* 1 if the first byte of the next piece has been read. */
    uint8_t next_byte;
};

void stream_source_init(struct stream_source *source, struct input *input, struct job *job,
                        const harc_entry *entry);

#endif
