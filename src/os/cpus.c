/* Counts the usable CPUs from the affinity mask and the quotas of control groups. */
#include "os/cpus.h"

#include "os/cgroup.h"

#include <sched.h>
#include <sys/param.h>
#include <unistd.h>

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
    const uint64_t quota = cgroup_limit(CGROUP_OF_PROCESS, CGROUP_TOP, "cpu.max");
    return (size_t)MIN(quota, allowed);
}
