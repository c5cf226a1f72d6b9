/* How many threads the CPUs and the memory that the process may use have room for. */
#ifndef OS_LIMITS_H
#define OS_LIMITS_H

#include <stddef.h>
#include <stdint.h>

/* The least limit that the file `name` states for a process's cgroup v2 and those above it, or
 * UINT64_MAX. A limit of two numbers, as in cpu.max, is their quotient, rounded up. */
uint64_t cgroup_limit(const char *groups_file, const char *top, const char *name);

/* The CPUs that it may run on, or fewer if its control group has a quota. At least 1. */
size_t usable_cpus(void);

/* The bytes that the system has available, or fewer under a control group. */
uint64_t usable_memory(void);

/* How many threads that each allocate this much fit in the memory that the system has available,
 * under the resource limits and the control groups. It is at least 1. */
uint64_t threads_that_fit(uint64_t memory_each);

#endif
