/* How much more memory the process can count on. */
#ifndef OS_MEMORY_H
#define OS_MEMORY_H

#include <stdint.h>

/* The bytes that the system has available, or fewer under a resource limit or a control group. */
uint64_t usable_memory(void);

/* The tightest limit of a control group and those above it, or UINT64_MAX. The arguments are those
 * of cgroup_least_limit(). */
uint64_t cgroup_memory_limit(const char *groups_file, const char *mounts_file);

#endif
