/* The three ways to go through a snapshot's groups. By the rows of its table, for a seekable
 * archive. In order, for a pipe of version 1. By searching for frames, when either fails in version
 * 1. */
#ifndef HARC_LOCATE_H
#define HARC_LOCATE_H

#include "formats/harc/index/located.h"

/* What the three share. */
struct reading {
    struct job *job;
    struct input *input;
    struct archive *archive;
    struct frame_reader frames;
    bool checks_all; /* All content is wanted, so what lies between the blocks is checked too. */
    struct prefixes prefixes;
    uint64_t end;     /* Of the snapshot, or 0 if that is not known. */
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

/* These return NULL if the job failed. */
struct locator *locate_by_rows(struct reading *reading, const struct rows *rows);
struct locator *locate_in_order(struct reading *reading);
struct locator *locate_by_search(struct reading *reading, uint64_t group);

#endif
