/* Finds where the last finished snapshot ends, going backwards from the end of the input. */
#ifndef HARC_FIND_TRAILER_H
#define HARC_FIND_TRAILER_H

#include "formats/harc/frame/archive.h"

/* What stands last before some offset. A frame of type 0 was not found. */
struct ending {
    struct frame last;          /* The last whole frame header. */
    struct frame trailer_frame; /* The last whole trailer. */
    struct trailer trailer;
    struct frame summary; /* The last second summary after that trailer. */

    /* Of the snapshot that `last` belongs to, if that follows both. */
    bool has_all_groups; /* A frame of its index has been met. */
    struct frame first_summary;
};

/* Looks for the ending of the whole archive. It heals the archive if that is needed to
 * find it, and learns the archive's id and version. False if the job failed. */
bool find_archive_ending(struct archive *archive, struct job *job, struct ending *ending);

/* Only searches. It gives up at any other frame of version 1, where there is no earlier snapshot.
 */
bool find_ending_before(struct archive *archive, struct job *job, uint64_t limit,
                        struct ending *ending);

/* Whether the input ends as an interrupted writer leaves it: inside or just after a frame of the
 * snapshot that follows the last trailer. */
bool ending_is_cut(const struct archive *archive, const struct ending *ending);

#endif
