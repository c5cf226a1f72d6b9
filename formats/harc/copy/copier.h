/* The one copier: gives a writer the entries of a snapshot that stay, and the blocks that they need
 * and that it has not copied before. A block that is used whole is not coded again. Its functions
 * return false if the job failed. */
#ifndef HARC_COPIER_H
#define HARC_COPIER_H

#include "formats/harc/copy/carry.h"
#include "formats/harc/copy/live_blocks.h"
#include "formats/harc/write/snapshot_writer.h"

enum copy_purpose {
    COPY_TO_MERGE, /* Blocks stay whole, so it needs no survey. */
    COPY_TO_PRUNE,
    COPY_TO_REPAIR /* The archive is damaged, and the entries that stay have proved whole. */
};

struct copier {
    /* Set these, and zero the rest. */
    struct job *job;
    enum copy_purpose purpose;
    enum entry_fate (*fate_of)(void *context, const struct item *item);
    void (*edit)(void *context, struct item *item); /* NULL, or changes an entry that stays. */
    void *context;
    const struct spec *spec; /* If it is set, every block is coded again with it. */
    uint64_t row_count;      /* Of all that is to be merged, for the progress. */

    struct live_blocks live;
    uint64_t entries_surveyed; /* The whole ones that stay, in the last survey. */
    bool moves_files; /* The survey met a file that lives on under the name of a hard link. */
    uint64_t rows_copied;
    size_t blocks_copied;
    uint64_t reported_position;
};

/* The text with which a loss fails the job. NULL for a repair. */
const char *copy_refusal(enum copy_purpose purpose);

/* Marks the bytes that the entries which stay use. live_blocks_join() follows the last survey. */
bool copier_survey(struct copier *copier, struct archive *archive, const struct rows *rows);

/* Adds to the snapshot that the writer has begun. */
bool copier_copy(struct copier *copier, struct snapshot_writer *writer, struct archive *archive,
                 const struct rows *rows);

/* Tells the monitor of all that has been written. */
bool copier_report_end(struct copier *copier, const struct snapshot_writer *writer);

#endif
