/* Finds the snapshots that were taken while the clock was wrong. */
#ifndef API_WRONG_CLOCKS_H
#define API_WRONG_CLOCKS_H

#include <harc/harc.h>
#include <stdbool.h>

/* Five years. A clock that leaps ahead by more is likely to be wrong. */
enum { SUSPECT_LEAP = 5 * 366 * 24 * 60 * 60 };

/* Sets HARC_SNAPSHOT_WRONG_CLOCK. There is at least one, and the oldest comes first. False if
 * memory runs out. */
bool mark_wrong_clocks(harc_snapshot *snapshots, size_t count);

static inline bool time_is_trusted(const harc_snapshot *snapshot)
{
    return (snapshot->flags & HARC_SNAPSHOT_HAS_TIME) &&
           !(snapshot->flags & HARC_SNAPSHOT_WRONG_CLOCK);
}

#endif
