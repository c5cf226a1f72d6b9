/* Asks the kernel, the resource limits and the control groups how much memory there is. */
#include "os/memory.h"

#include "os/cgroup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>

enum {
    PROCESS_MEMORY = 96 << 20, /* The libraries, and the caches that all threads share. */
    /* These two are mapped for each thread but hardly touched, so only resource limits count them.
     * glibc gives each thread an arena of its own for malloc(). */
    USUAL_STACK = 8 << 20,
    MALLOC_ARENA = 64 << 20
};

/* Unlike the free memory, this counts the caches that the kernel would give up. */
static uint64_t available_memory(void)
{
    static const char key[] = "MemAvailable:";
    uint64_t bytes = UINT64_MAX;
    FILE *file = fopen("/proc/meminfo", "re");
    if (!file)
        return bytes;
    for (char line[128]; bytes == UINT64_MAX && fgets(line, sizeof line, file);)
        if (strncmp(line, key, strlen(key)) == 0)
            bytes = 1024 * (uint64_t)strtoull(line + strlen(key), NULL, 10);
    fclose(file);
    return bytes;
}

static uint64_t resource_limit(unsigned resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? limit.rlim_cur
                                                                               : UINT64_MAX;
}

uint64_t usable_memory(void)
{
    const uint64_t available = available_memory();
    const uint64_t limit = cgroup_limit(CGROUP_OF_PROCESS, CGROUP_TOP, "memory.max");
    return MIN(available, limit);
}

static uint64_t threads_within(uint64_t limit, uint64_t memory_each)
{
    return limit > PROCESS_MEMORY + memory_each ? (limit - PROCESS_MEMORY) / memory_each : 1;
}

uint64_t threads_that_fit(uint64_t memory_each)
{
    const uint64_t stack_limit = resource_limit(RLIMIT_STACK);
    const uint64_t with_stack =
        memory_each + (stack_limit < UINT64_MAX ? stack_limit : USUAL_STACK);
    const uint64_t threads[] = {
        threads_within(usable_memory(), memory_each),
        threads_within(resource_limit(RLIMIT_DATA), with_stack),
        threads_within(MIN(resource_limit(RLIMIT_AS), SIZE_MAX / 2), with_stack + MALLOC_ARENA)};
    return MIN(MIN(threads[0], threads[1]), threads[2]);
}
