/* Reads the limits that control groups, of version 2, set for the process. */
#ifndef OS_CGROUP_H
#define OS_CGROUP_H

#include <stdint.h>

#define CGROUP_OF_PROCESS "/proc/self/cgroup"
#define CGROUP_TOP "/sys/fs/cgroup"

/* The least limit that the file `name` states for a process's group and those above it, or
 * UINT64_MAX. A limit of two numbers, as in cpu.max, is their quotient, rounded up. */
uint64_t cgroup_limit(const char *groups_file, const char *top, const char *name);

#endif
