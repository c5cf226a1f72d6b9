/* Reads the headers of one group into a batch. */
#ifndef HARC_LOCATED_H
#define HARC_LOCATED_H

#include "formats/harc/index/rows.h"
#include "formats/harc/store/block_store.h"

/* A group that was found. It lives in its batch's arena. */
struct located {
    struct group group;
    struct frame frame;         /* The header frame or copy that was read. */
    uint64_t bounds;            /* bounds_hash() of its paths. */
    uint64_t offset;            /* Of its header frame, as the archive counts. */
    bool follows_skip;          /* Groups before it were passed over on purpose. */
    struct block_place *places; /* In version 1, for each block. */

    /* If it was found through a row: what the loader still has to check. */
    const struct row *row;
    bool from_copy;
};

void report_disagreement(const struct archive *archive, struct job *job, uint64_t group);

/* Reads a header frame or copy of version 1 whose hash has passed, and places the blocks as if
 * nothing were amiss after `located->offset`. If it is malformed, reports that and leaves the batch
 * empty. */
bool read_plain_group(struct frame_reader *reader, struct batch *batch, struct located *located,
                      const struct frame *frame, const uint8_t *payload);

/* Bytes read ahead of the copies that are wanted. Zeroed, it is empty. */
struct copy_window {
    struct buffer bytes;
    uint64_t offset;
    uint64_t limit; /* Nothing is read ahead past this. */
};

/* An empty window for these rows. Its user frees the bytes. */
struct copy_window copy_window_over(const struct rows *rows);

/* Reads the group of a row from its copy or, failing that, from its header frame. If neither is
 * whole, reports that and leaves the batch empty. `window` may be NULL. */
bool read_row_group(struct frame_reader *reader, struct copy_window *window,
                    const struct rows *rows, size_t number, struct batch *batch,
                    struct located *located);

/* Reads the group of a row from its copy, to guess from. It makes fewer checks, and reports no
 * damage. */
bool peek_row_group(struct frame_reader *reader, const struct row *row, struct batch *batch,
                    struct located *located);

/* Gives group_without_number() of a row's frame at `offset`, or a cursor with a flaw. Nothing is
 * reported. It is for version 2. */
struct cursor fetch_row_payload(struct frame_reader *reader, const struct row *row,
                                uint64_t offset);

/* In version 1, the size of a block's frame, and the offset after a group's last. */
uint64_t block_size(const struct block *block);
uint64_t group_end(const struct located *located);

#endif
