/* Reads the limits that control groups, of version 1 or 2, set for the process. */
#ifndef OS_CGROUP_H
#define OS_CGROUP_H

#include <stdint.h>

enum cgroup_version { CGROUP_NONE, CGROUP_V1, CGROUP_V2 };

/* The limit that one group's folder states, or UINT64_MAX. */
typedef uint64_t cgroup_limit_reader(const char *folder, enum cgroup_version version);

/* The least limit of the process's group for `controller`, and of the groups above it. The files
 * are in the forms of /proc/self/cgroup and /proc/self/mountinfo. */
uint64_t cgroup_least_limit(const char *controller, cgroup_limit_reader *read_limit,
                            const char *groups_file, const char *mounts_file);

/* Reads the two numbers that a file may begin with. One that is missing, or is "max", becomes 0. */
void cgroup_read_numbers(const char *folder, const char *name, long long numbers[2]);

#endif
