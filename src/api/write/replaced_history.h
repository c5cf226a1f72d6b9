/* Keeps a new archive from replacing one of several snapshots. */
#ifndef API_REPLACED_HISTORY_H
#define API_REPLACED_HISTORY_H

#include "io/input.h"

/* The number of the last snapshot that writing to `out` would replace, or 0 unless there are
 * several. It fails the job if it cannot tell. */
uint64_t find_replaced_history(struct job *job, const harc_stream *out, uint64_t write_flags);

/* The same for an open archive. It is 0 for one that is not in a file. */
uint64_t find_history_in(struct job *job, struct input *input);

/* Fails the job, unless `last_snapshot` is 0. */
bool check_replaces_no_history(struct job *job, const char *name, uint64_t last_snapshot);

#endif
