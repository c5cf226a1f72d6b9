/* Decides which snapshots a prune keeps. */
#ifndef API_KEEP_RULES_H
#define API_KEEP_RULES_H

#include "base/job.h"

/* Whether the options may drop a snapshot. */
bool keep_rules_exist(const harc_prune_options *options);

/* Sets kept[n] for each of the snapshots of the archive `name`, of which the oldest comes first.
 * False if the job failed. */
bool keep_rules_apply(struct job *job, const char *name, const harc_prune_options *options,
                      const harc_snapshot *snapshots, size_t count, bool *kept);

#endif
