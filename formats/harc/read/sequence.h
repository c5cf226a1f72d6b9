/* Follows entries and pieces from group to group, so that a loss never looks like content. */
#ifndef HARC_SEQUENCE_H
#define HARC_SEQUENCE_H

#include "formats/harc/read/locate.h"

/* Zeroed, it stands before the first entry. */
struct sequence {
    uint64_t number; /* Of the last entry met. */
    bool open;       /* That is a file, and more pieces of it are due. */
    bool unwanted;   /* The request has no use for that file, so its pieces are left out. */
    uint64_t offset; /* Where the next piece must start. */
    struct item item;
    struct arena arena; /* For that item's strings. */
};

/* Drops, loses or adds items, so that each entry's pieces run from a first to a last one without a
 * gap. False if the job failed. */
bool sequence_group(struct sequence *sequence, const struct reading *reading, struct batch *batch,
                    bool follows_skip);

/* Ends what is open, in an empty batch. */
void sequence_end(struct sequence *sequence, const struct reading *reading, struct batch *batch);

#endif
