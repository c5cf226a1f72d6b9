/* Asks the kernel, the resource limits and the control groups how much memory there is. */
#include "os/memory.h"

#include "os/cgroup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum {
    PROCESS_MEMORY = 96 << 20, /* The libraries, and the caches that all threads share. */
    /* These two are mapped for each thread but hardly touched, so only resource limits count them.
     * glibc gives each thread an arena of its own for malloc(). */
    USUAL_STACK = 8 << 20,
    MALLOC_ARENA = 64 << 20
};

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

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

static uint64_t limit_of_folder(const char *folder, enum cgroup_version version)
{
    long long numbers[2];
    cgroup_read_numbers(folder, version == CGROUP_V2 ? "memory.max" : "memory.limit_in_bytes",
                        numbers);
    return numbers[0] > 0 ? (uint64_t)numbers[0] : UINT64_MAX;
}

uint64_t cgroup_memory_limit(const char *groups_file, const char *mounts_file)
{
    return cgroup_least_limit("memory", limit_of_folder, groups_file, mounts_file);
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
    const uint64_t memory =
        least(available_memory(), cgroup_memory_limit("/proc/self/cgroup", "/proc/self/mountinfo"));
    const uint64_t addresses = least(resource_limit(RLIMIT_AS), SIZE_MAX / 2);
    uint64_t threads = threads_within(memory, memory_each);
    threads = least(threads, threads_within(resource_limit(RLIMIT_DATA), with_stack));
    return least(threads, threads_within(addresses, with_stack + MALLOC_ARENA));
}
