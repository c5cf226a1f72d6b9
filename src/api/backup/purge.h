/* Decides which entries a prune purges, and reports it if their bytes stay all the same. */
#ifndef API_PURGE_H
#define API_PURGE_H

#include "formats/harc/copy/rewrite.h"
#include "text/path.h"

/* Zeroed, it can be freed. */
struct purge {
    struct job *job;
    const harc_prune_options *options;
    struct container *container;
    struct arena arena;
    struct globs excludes;
    struct globs *unmatched; /* For each exclude: itself alone, or nothing once it has matched. */
    struct table paths;      /* Those that have been told of. */
    struct table contents;   /* Of the files that go. */
};

/* False if the job failed. */
bool purge_init(struct purge *purge, struct job *job, const harc_prune_options *options,
                struct container *container);
void purge_free(struct purge *purge);

/* For a rewrite, with the purge as its context. */
enum entry_fate purge_fate_of(void *context, size_t place, const struct record *record);

/* Follows that rewrite's survey. The lists hold the snapshots that stay, and those that go. */
void purge_report_what_stays(struct purge *purge, const struct buffer *kept,
                             const struct buffer *dropped);

#endif
