/* Sets modification times. File systems clamp and round them in silence, so a time is read back
 * unless the file system is known to hold it. */
#include "disk/restore/times.h"

#include "disk/report.h"

#include <errno.h>
#include <fcntl.h>

enum {
    /* Every file system holds the dates from 1981 to 2037. */
    EARLIEST_SAFE_TIME = 347155200,
    LATEST_SAFE_TIME = 2145916800,
    COARSEST_STEP = 2 /* FAT's, in seconds. */
};

static bool is_safe_date(const harc_entry *entry)
{
    return entry->mtime >= EARLIEST_SAFE_TIME && entry->mtime <= LATEST_SAFE_TIME;
}

static bool may_be_rounded(const struct policy *policy, const harc_entry *entry, uint64_t device)
{
    if (policy->was_given[MESSAGE_COARSE_TIME] || policy->keeps_nanoseconds == device + 1)
        return false;
    if (entry->mtime_nsec != 0)
        return true;
    return entry->mtime % COARSEST_STEP != 0 && policy->keeps_odd_seconds != device + 1;
}

static void check_kept(struct policy *policy, const harc_entry *entry, const struct stat *kept)
{
    const uint64_t seconds_lost = (uint64_t)entry->mtime - (uint64_t)kept->st_mtim.tv_sec;
    if (seconds_lost == 0 && (uint32_t)kept->st_mtim.tv_nsec == entry->mtime_nsec) {
        if (entry->mtime_nsec % 10 != 0)
            policy->keeps_nanoseconds = (uint64_t)kept->st_dev + 1;
        if (entry->mtime % COARSEST_STEP != 0)
            policy->keeps_odd_seconds = (uint64_t)kept->st_dev + 1;
    } else if (seconds_lost >= COARSEST_STEP && !is_safe_date(entry)) {
        job_problem(policy->job, HARC_UNSUPPORTED, entry->path,
                    "cannot set its time: the file system does not hold that date");
    } else if (policy_claim_message(policy, MESSAGE_COARSE_TIME)) {
        job_note(policy->job, entry->path,
                 "its time is rounded, with any others like it: the file system does not hold %s",
                 seconds_lost == 0 ? "such fractions of a second" : "every second");
    }
}

void time_apply(struct policy *policy, const struct node *node, const harc_entry *entry,
                uint64_t device)
{
    const struct timespec times[2] = {
        {.tv_nsec = UTIME_OMIT},
        {.tv_sec = (time_t)entry->mtime, .tv_nsec = (long)entry->mtime_nsec}};
    const int result = node->fd >= 0
                           ? futimens(node->fd, times)
                           : utimensat(node->folder->fd, node->name, times, AT_SYMLINK_NOFOLLOW);
    if (result != 0) {
        report_write_error(policy->job, errno, entry->path, "set its time");
        return;
    }
    if (is_safe_date(entry) && !may_be_rounded(policy, entry, device))
        return;
    /* The process of another shard may write in a folder at any moment, and change its time. */
    if (policy->is_shard && entry->type == HARC_DIRECTORY)
        return;
    struct stat kept;
    if (node_status(node, &kept))
        check_kept(policy, entry, &kept);
    else
        report_write_error(policy->job, errno, entry->path, "set its time");
}

bool time_matches(const struct stat *status, const harc_entry *entry)
{
    if (status->st_mtim.tv_sec != entry->mtime)
        return false;
    for (uint64_t step = 1; step <= NANOSECONDS; step *= 10)
        if ((uint64_t)status->st_mtim.tv_nsec == entry->mtime_nsec / step * step)
            return true;
    return false;
}
