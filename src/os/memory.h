/* How many threads the memory that the process can count on has room for. */
#ifndef OS_MEMORY_H
#define OS_MEMORY_H

#include <stdint.h>

/* The bytes that the system has available, or fewer under a control group. */
uint64_t usable_memory(void);

/* How many threads that each allocate this much fit in the memory that the system has available,
 * under the resource limits and the control groups. It is at least 1. */
uint64_t threads_that_fit(uint64_t memory_each);

#endif
