/* Decides which snapshots a prune keeps. */
#include "api/backup/keep_rules.h"

#include "api/read/wrong_clocks.h"
#include "text/tags.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

enum period { HOUR, DAY, WEEK, MONTH, YEAR };
enum { DAY_SECONDS = 24 * 60 * 60 };

enum fate { UNDECIDED, KEPT, DROPPED };

struct decision {
    struct job *job;
    const char *name;
    const harc_snapshot *snapshots;
    size_t count;
    enum fate *fates;
};

static bool counts_snapshots(const harc_prune_options *options)
{
    return options->keep_last || options->keep_hourly || options->keep_daily ||
           options->keep_weekly || options->keep_monthly || options->keep_yearly;
}

bool keep_rules_exist(const harc_prune_options *options)
{
    return counts_snapshots(options) || options->keep_tag_count || options->drop_number_count ||
           options->drop_time_count;
}

/* Gives a number that is the same for all the times in one period. False if the time is unknown
 * or wrong. */
static bool find_period(const harc_snapshot *snapshot, enum period period, int64_t *number)
{
    const time_t seconds = (time_t)snapshot->time;
    struct tm local;
    if (!time_is_trusted(snapshot) || !localtime_r(&seconds, &local))
        return false;
    const int64_t hour = snapshot->time - (int64_t)local.tm_min * 60 - local.tm_sec;
    const int64_t day = (hour + local.tm_gmtoff - (int64_t)local.tm_hour * 60 * 60) / DAY_SECONDS;
    const int days_since_monday = (local.tm_wday + 6) % 7;
    const int64_t numbers[] = {[HOUR] = hour,
                               [DAY] = day,
                               [WEEK] = day - days_since_monday,
                               [MONTH] = (int64_t)local.tm_year * 12 + local.tm_mon,
                               [YEAR] = local.tm_year};
    *number = numbers[period];
    return true;
}

static void keep_by_period(const struct decision *decision, enum period period, uint64_t wanted)
{
    uint64_t found = 0;
    int64_t last_period = 0;
    int64_t last_time = 0;
    for (size_t at = decision->count; wanted > 0 && at-- > 0;) {
        const harc_snapshot *snapshot = &decision->snapshots[at];
        int64_t number;
        if (decision->fates[at] == DROPPED)
            continue;
        if (!find_period(snapshot, period, &number)) {
            decision->fates[at] = KEPT;
            continue;
        }
        /* The later ones may have a wrong clock that no snapshot shows yet. */
        if (found > 0 && last_time - snapshot->time > SUSPECT_LEAP)
            found = 0;
        last_time = snapshot->time;
        if (found < wanted && (found == 0 || number != last_period)) {
            decision->fates[at] = KEPT;
            last_period = number;
            found++;
        }
    }
}

static void keep_last(const struct decision *decision, uint64_t wanted)
{
    for (size_t at = decision->count; wanted > 0 && at-- > 0;) {
        if (decision->fates[at] != DROPPED) {
            decision->fates[at] = KEPT;
            wanted--;
        }
    }
}

/* A mistyped tag, as the only rule, would drop all but the last snapshot. */
static bool keep_by_tags(const struct decision *decision, const harc_prune_options *options)
{
    for (size_t tag = 0; tag < options->keep_tag_count; tag++) {
        bool is_found = false;
        for (size_t at = 0; at < decision->count; at++) {
            if (!tags_hold(decision->snapshots[at].tags, options->keep_tags[tag]))
                continue;
            is_found = true;
            if (decision->fates[at] != DROPPED)
                decision->fates[at] = KEPT;
        }
        if (!is_found && !counts_snapshots(options))
            return job_fail(decision->job, HARC_NOT_FOUND, decision->name,
                            "has no snapshot with the tag '%s', so nothing is dropped",
                            options->keep_tags[tag]);
    }
    return true;
}

static bool drop(const struct decision *decision, size_t at)
{
    decision->fates[at] = DROPPED;
    return at + 1 < decision->count ||
           job_fail(decision->job, HARC_INVALID, decision->name,
                    "snapshot %" PRIu64 " is the last, which always stays: add another first",
                    decision->snapshots[at].number);
}

static bool drop_by_number(const struct decision *decision, int64_t number)
{
    const int64_t sought = number == 0 ? -1 : number;
    for (size_t at = 0; at < decision->count; at++)
        if (sought == (int64_t)decision->snapshots[at].number ||
            sought == -(int64_t)(decision->count - at))
            return drop(decision, at);
    return job_fail(decision->job, HARC_NOT_FOUND, decision->name, "has no snapshot %" PRId64,
                    number);
}

static bool drop_by_time(const struct decision *decision, int64_t time)
{
    for (size_t at = decision->count; at-- > 0;)
        if (time_is_trusted(&decision->snapshots[at]) && decision->snapshots[at].time <= time)
            return drop(decision, at);
    return job_fail(decision->job, HARC_NOT_FOUND, decision->name,
                    "has no snapshot that is known to be from that time or before");
}

static bool decide(const struct decision *decision, const harc_prune_options *options)
{
    for (size_t at = 0; at < options->drop_number_count; at++)
        if (!drop_by_number(decision, options->drop_numbers[at]))
            return false;
    for (size_t at = 0; at < options->drop_time_count; at++)
        if (!drop_by_time(decision, options->drop_times[at]))
            return false;
    const bool has_rule = counts_snapshots(options) || options->keep_tag_count > 0;
    keep_last(decision, has_rule ? 1 : UINT64_MAX);
    keep_last(decision, options->keep_last);
    tzset();
    keep_by_period(decision, HOUR, options->keep_hourly);
    keep_by_period(decision, DAY, options->keep_daily);
    keep_by_period(decision, WEEK, options->keep_weekly);
    keep_by_period(decision, MONTH, options->keep_monthly);
    keep_by_period(decision, YEAR, options->keep_yearly);
    return keep_by_tags(decision, options);
}

bool keep_rules_apply(struct job *job, const char *name, const harc_prune_options *options,
                      const harc_snapshot *snapshots, size_t count, bool *kept)
{
    const struct decision decision = {job, name, snapshots, count,
                                      calloc(count, sizeof *decision.fates)};
    const bool is_decided = decision.fates ? decide(&decision, options) : job_no_memory(job);
    for (size_t at = 0; is_decided && at < count; at++)
        kept[at] = decision.fates[at] == KEPT;
    free(decision.fates);
    return is_decided;
}
