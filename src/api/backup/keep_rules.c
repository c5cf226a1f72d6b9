/* Decides which snapshots a prune keeps. */
#include "api/backup/keep_rules.h"

#include "api/read/wrong_clocks.h"

#include <time.h>

enum period { DAY, WEEK, MONTH };
enum { DAY_SECONDS = 24 * 60 * 60 };

bool keep_rules_exist(const harc_prune_options *options)
{
    return options->keep_last || options->keep_daily || options->keep_weekly ||
           options->keep_monthly;
}

/* Gives a number that is the same for all the times in one period. False if the time is unknown
 * or wrong. */
static bool find_period(const harc_snapshot *snapshot, enum period period, int64_t *number)
{
    const time_t seconds = (time_t)snapshot->time;
    struct tm local;
    if (!time_is_trusted(snapshot) || !localtime_r(&seconds, &local))
        return false;
    const int64_t midnight =
        snapshot->time + local.tm_gmtoff - (local.tm_hour * 60 + local.tm_min) * 60 - local.tm_sec;
    const int64_t day = midnight / DAY_SECONDS;
    const int days_since_monday = (local.tm_wday + 6) % 7;
    if (period == MONTH)
        *number = (int64_t)local.tm_year * 12 + local.tm_mon;
    else
        *number = period == WEEK ? day - days_since_monday : day;
    return true;
}

static void keep_by_period(const harc_snapshot *snapshots, size_t count, enum period period,
                           uint64_t wanted, bool *kept)
{
    uint64_t found = 0;
    int64_t last_period = 0;
    int64_t last_time = 0;
    for (size_t at = count; wanted > 0 && at-- > 0;) {
        int64_t number;
        if (!find_period(&snapshots[at], period, &number)) {
            kept[at] = true;
            continue;
        }
        /* The later ones may have a wrong clock that no snapshot shows yet. */
        if (found > 0 && last_time - snapshots[at].time > SUSPECT_LEAP)
            found = 0;
        last_time = snapshots[at].time;
        if (found < wanted && (found == 0 || number != last_period)) {
            kept[at] = true;
            last_period = number;
            found++;
        }
    }
}

void keep_rules_apply(const harc_prune_options *options, const harc_snapshot *snapshots,
                      size_t count, bool *kept)
{
    for (size_t at = 0; at < count; at++)
        kept[at] =
            !keep_rules_exist(options) || at + 1 == count || count - at <= options->keep_last;
    tzset();
    keep_by_period(snapshots, count, DAY, options->keep_daily, kept);
    keep_by_period(snapshots, count, WEEK, options->keep_weekly, kept);
    keep_by_period(snapshots, count, MONTH, options->keep_monthly, kept);
}
