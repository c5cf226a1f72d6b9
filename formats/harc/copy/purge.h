/* What a prune's excludes take out of the snapshots, and where that content stays all the same. */
#ifndef HARC_PURGE_H
#define HARC_PURGE_H

#include "base/table.h"
#include "formats/harc/index/history.h"
#include "text/path.h"

/* Zeroed, it matches nothing. */
struct purge {
    struct job *job;
    const harc_prune_options *options;
    struct arena arena;
    struct globs excludes;
    struct globs *unmatched; /* For each exclude: itself until it has matched, and then none. */
    struct table paths;      /* That have been told of. */
    struct table contents;   /* Of the purged files. */
    bool has_purged;         /* In a snapshot that is kept. */
};

/* False if the job failed. */
bool purge_init(struct purge *purge, struct job *job, const harc_prune_options *options);

void purge_free(struct purge *purge);

static inline bool purge_matches(const struct purge *purge, const char *path)
{
    return globs_match(&purge->excludes, path);
}

/* Tells the caller of each path that is purged. It reports the excludes that match nothing, and the
 * other names under which purged content stays. */
void purge_report(struct purge *purge, const struct history *history, const bool *kept);

#endif
