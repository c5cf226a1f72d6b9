/* Counts the usable CPUs from the affinity mask and the quotas of control groups. */
#include "os/cpus.h"

#include "os/cgroup.h"

#include <limits.h>
#include <sched.h>
#include <unistd.h>

/* A group may use `quota` microseconds of CPU time in each `period`. */
static uint64_t quota_of_folder(const char *folder, enum cgroup_version version)
{
    long long numbers[2];
    cgroup_read_numbers(folder, version == CGROUP_V2 ? "cpu.max" : "cpu.cfs_quota_us", numbers);
    const long long quota = numbers[0];
    long long period = numbers[1];
    if (quota > 0 && version == CGROUP_V1) {
        cgroup_read_numbers(folder, "cpu.cfs_period_us", numbers);
        period = numbers[0];
    }
    if (quota <= 0 || period <= 0)
        return UINT64_MAX;
    const long long cpus = (quota - 1) / period + 1;
    return cpus < INT_MAX ? (uint64_t)cpus : UINT64_MAX;
}

size_t cgroup_cpu_quota(const char *groups_file, const char *mounts_file)
{
    const uint64_t cpus = cgroup_least_limit("cpu", quota_of_folder, groups_file, mounts_file);
    return cpus == UINT64_MAX ? SIZE_MAX : (size_t)cpus;
}

static size_t allowed_cpus(void)
{
    cpu_set_t set;
    if (sched_getaffinity(0, sizeof set, &set) == 0)
        return (size_t)CPU_COUNT(&set);
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (size_t)online : 1;
}

size_t usable_cpus(void)
{
    const size_t allowed = allowed_cpus();
    if (allowed == 1)
        return 1;
    const size_t quota = cgroup_cpu_quota("/proc/self/cgroup", "/proc/self/mountinfo");
    return quota < allowed ? quota : allowed;
}
