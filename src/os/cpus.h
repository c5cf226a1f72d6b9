/* How many CPUs the process can keep busy. */
#ifndef OS_CPUS_H
#define OS_CPUS_H

#include <stddef.h>

/* Those that it may run on, or fewer if its control group has a quota. At least 1. */
size_t usable_cpus(void);

/* The tightest quota of a control group and those above it, rounded up to whole CPUs. SIZE_MAX if
 * there is none, or none that can be read. The arguments name files in the forms of
 * /proc/self/cgroup and /proc/self/mountinfo. */
size_t cgroup_cpu_quota(const char *groups_file, const char *mounts_file);

#endif
