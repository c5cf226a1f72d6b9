/* Writes some of a container's snapshots, or some entries of each, to a new archive that has
 * nothing else. The snapshots keep their numbers and times. The functions return false if the job
 * failed. */
#ifndef HARC_REWRITE_H
#define HARC_REWRITE_H

#include "formats/harc/container.h"
#include "formats/harc/copy/live_blocks.h"
#include "formats/harc/frame/frame_writer.h"
#include "formats/harc/index/carry.h"

struct rewrite {
    struct job *job;
    struct container *from;
    const struct snapshot *snapshots; /* Those that stay, the oldest first. */
    size_t count;
    /* `place` is that of the entry's snapshot in the list above. It may be asked several times. */
    enum entry_fate (*fate_of)(void *context, size_t place, const struct record *record);
    void *context;
    bool salvages;     /* The archive is damaged, and the entries that stay have proved whole. */
    const char *codec; /* If it is set, every block is coded again with it. */

    /* These start zeroed. */
    struct live_blocks live;
    uint64_t header_bytes; /* Of the header frames that stay, and their copies. */
    bool has_purged;       /* Some entry had FATE_GOES. */
    /* For each snapshot, how many blocks it and the earlier ones use. */
    struct buffer block_counts;
    struct buffer entry_counts; /* For each that has been written, a uint64_t. */
};

/* Reads the headers, and finds what must be copied. */
bool rewrite_survey(struct rewrite *rewrite);

/* Follows the survey: about how large the new archive will be without its parity. */
uint64_t rewrite_size(const struct rewrite *rewrite);

/* Follows the survey. It takes `frames` over, with its seal. */
bool rewrite_run(struct rewrite *rewrite, const struct frame_writer *frames);

void rewrite_free(struct rewrite *rewrite);

#endif
