/* The three ways to find a container's groups. By the index, for a seekable archive whose trailer
 * and table are whole. In order, for a pipe. By searching for frames, when either of those fails.
 */
#ifndef HARC_LOCATE_H
#define HARC_LOCATE_H

#include "codec/coder.h"
#include "formats/harc/frame.h"
#include "formats/harc/group.h"
#include "formats/harc/table.h"

/* Where a data frame starts in the input, and how many bytes there may be its own. */
struct place {
    uint64_t position;
    uint64_t room;
};

/* A group that was found. It lives in its batch's arena. */
struct located {
    struct group group;
    struct frame frame;   /* The header frame or copy that was read. */
    uint64_t bounds;      /* A hash of them. */
    uint64_t offset;      /* Of its header frame, as the archive counts. */
    struct place *places; /* For each block. */
    bool follows_skip;    /* Groups before it were passed over on purpose. */
    bool held;            /* The batch's `stored` has its bytes, from `offset` on. */
    bool searched;        /* Damage to its frame headers has been reported. */

    /* By the index only: what the loader still has to check. */
    bool from_copy;
    uint64_t end;
};

/* What the three share. */
struct reading {
    struct job *job;
    struct input *input;
    const struct request *request;
    struct registry registry;
    struct coders coders;
    struct buffer decoded;
    bool signed_well;
    bool has_id;
    uint64_t id;
    uint64_t entries; /* As the trailer says, if all groups were looked for. Else 0. */
};

enum outcome {
    FOUND,
    ENDED,       /* Or the job failed. */
    NEEDS_SEARCH /* The input is now seekable, and a search must go on from its position. */
};

struct locator {
    enum outcome (*next)(struct locator *locator, struct batch *batch, struct located *located);
    void (*destroy)(struct locator *locator);
    uint64_t group; /* The number of the next one. */
};

/* These return NULL if the job failed. The first does so also if there is no index to go by. */
struct locator *locate_by_index(struct reading *reading, struct buffer *cache);
struct locator *locate_in_order(struct reading *reading);
struct locator *locate_by_search(struct reading *reading, uint64_t group);

void report_damage(const struct reading *reading, uint64_t offset, const char *what);
void report_disagreement(const struct reading *reading, uint64_t group);

/* Parses a frame header, which must be of this archive and know its own offset. If that holds but
 * this version cannot take the frame, the job fails. */
bool frame_expect(const struct reading *reading, struct frame *frame, const uint8_t *bytes,
                  uint64_t offset);

/* Reads a frame of a seekable input into `bytes`, and checks its payload. False if it is not whole,
 * or does not end by `end`. */
bool frame_fetch(const struct reading *reading, struct frame *frame, struct buffer *bytes,
                 uint64_t offset, uint64_t end);

/* Reads a header frame or copy whose hash has passed, and places the blocks as if nothing were
 * amiss after `located->offset`. If it is malformed, reports that and leaves the batch empty. */
bool read_group(struct reading *reading, struct batch *batch, struct located *located,
                const struct frame *frame, const uint8_t *payload);

/* The size of a block's frame, and the offset after a group's last. */
uint64_t block_size(const struct block *block);
uint64_t group_end(const struct located *located);

#endif
