/* How many CPUs the process can keep busy. */
#ifndef OS_CPUS_H
#define OS_CPUS_H

#include <stddef.h>

/* Those that it may run on, or fewer if its control group has a quota. At least 1. */
size_t usable_cpus(void);

#endif
