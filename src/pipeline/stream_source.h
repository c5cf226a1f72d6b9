/* A source of one file, whose content comes from a stream of unknown length. */
#ifndef PIPELINE_STREAM_SOURCE_H
#define PIPELINE_STREAM_SOURCE_H

#include "base/source_sink.h"
#include "io/input.h"

/* It lives on the caller's stack, and the entry and the input must outlive it. */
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
