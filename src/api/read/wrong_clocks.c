/* Times rise with the snapshots' numbers. Where they do not, the longest rising sequence among them
 * is taken to be right. */
#include "api/read/wrong_clocks.h"

#include <stdlib.h>
#include <time.h>

/* The start of 2002. A clock without a battery starts again in 1970, 1980, 2000 or 2001. */
static const int64_t EARLIEST_TIME = 1009843200;

static const size_t NONE = SIZE_MAX;

/* ends[n] is the snapshot with the earliest time that ends a sequence of n + 1. Gives how long the
 * longest is that `time` can follow. */
static size_t longest_before(const harc_snapshot *snapshots, const size_t *ends, size_t length,
                             int64_t time)
{
    size_t low = 0;
    while (low < length) {
        const size_t middle = low + (length - low) / 2;
        if (snapshots[ends[middle]].time <= time)
            low = middle + 1;
        else
            length = middle;
    }
    return low;
}

/* The present is believed only if the last snapshot agrees with it. */
static int64_t latest_time(const harc_snapshot *last)
{
    const int64_t now = time(NULL);
    const bool agrees = last->time >= now - SUSPECT_LEAP && last->time <= now + SUSPECT_LEAP;
    return now >= EARLIEST_TIME && agrees ? now + SUSPECT_LEAP : INT64_MAX;
}

bool mark_wrong_clocks(harc_snapshot *snapshots, size_t count)
{
    size_t *ends = calloc(2 * count, sizeof *ends);
    if (!ends)
        return false;
    size_t *before = ends + count;
    const int64_t latest = latest_time(&snapshots[count - 1]);
    size_t length = 0;
    for (size_t at = 0; at < count; at++) {
        if (!(snapshots[at].flags & HARC_SNAPSHOT_HAS_TIME))
            continue;
        snapshots[at].flags |= HARC_SNAPSHOT_WRONG_CLOCK;
        if (snapshots[at].time < EARLIEST_TIME || snapshots[at].time > latest)
            continue;
        const size_t place = longest_before(snapshots, ends, length, snapshots[at].time);
        before[at] = place > 0 ? ends[place - 1] : NONE;
        ends[place] = at;
        if (place == length)
            length++;
    }
    for (size_t at = length > 0 ? ends[length - 1] : NONE; at != NONE; at = before[at])
        snapshots[at].flags &= ~(uint64_t)HARC_SNAPSHOT_WRONG_CLOCK;
    free(ends);
    return true;
}
