/* Fills a batch with its group's content: all of reading that can run in parallel. */
#ifndef HARC_UNPACK_H
#define HARC_UNPACK_H

#include "formats/harc/index/index.h"
#include "formats/harc/read.h"

/* The pieces that have proved whole, so that a check of many snapshots reads each once. */
struct checked_pieces {
    pthread_mutex_t lock;
    struct table keys;
};

struct container_check {
    enum check_scope scope;
    struct checked_pieces pieces;
    struct table whole_frames;
};

struct unpacker {
    struct job *job;
    struct block_store *store;
    struct spill *spill;
    bool checks_all;
    /* If it is set, the frames between these groups, and between their copies, are checked too. */
    const struct rows *streamed_rows;
    struct checked_pieces *checked; /* Or NULL. With it, the batch's data means nothing. */
};

/* Loses each wanted item that it cannot give whole. */
void unpack_group(const struct unpacker *unpacker, struct batch *batch,
                  const struct located *located);

/* For a check of a group that does not own its blocks: notes the wanted pieces that prove whole. */
void check_references(const struct unpacker *unpacker, struct batch *batch,
                      const struct group *group);

#endif
