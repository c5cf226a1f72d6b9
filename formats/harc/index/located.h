/* Reads the headers of one group into a batch. */
#ifndef HARC_LOCATED_H
#define HARC_LOCATED_H

#include "formats/harc/fields/table.h"
#include "formats/harc/frame/archive.h"

/* A group that was found. It lives in its batch's arena. */
struct located {
    struct group group;
    struct frame frame; /* The header frame or copy that was read. */
    uint64_t bounds;    /* bounds_hash() of its paths. */
    uint64_t offset;    /* Of its header frame, as the archive counts. */
    uint8_t *held;      /* From a pipe: its frames, from the header frame on. Else NULL. */
    /* If it was found through a row: what the loader still has to check. */
    const struct row *row;
    bool from_copy;
};

void report_disagreement(const struct archive *archive, struct job *job, uint64_t group);

/* Reads a header frame whose hash has passed. If it is malformed, reports that and leaves the batch
 * empty. */
bool read_piped_group(struct frame_reader *reader, const struct frame *frame,
                      const uint8_t *payload, struct batch *batch, struct located *located);

/* Bytes read ahead of the copies that are wanted. Zeroed, it is empty. Its user frees the bytes. */
struct copy_window {
    struct buffer bytes;
    uint64_t offset;
};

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
 * reported. */
struct cursor fetch_row_payload(struct frame_reader *reader, const struct row *row,
                                uint64_t offset);

#endif
