/* Decides which snapshots a prune keeps. */
#ifndef API_KEEP_RULES_H
#define API_KEEP_RULES_H

#include "base/job.h"

bool keep_rules_exist(const harc_prune_options *options);

/* Sets kept[n] for each of the snapshots, of which the oldest comes first. */
void keep_rules_apply(const harc_prune_options *options, const harc_snapshot *snapshots,
                      size_t count, bool *kept);

#endif
