/* Asks the kernel, the resource limits and the control groups what the process may use. */
#include "os/limits.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

static const char CGROUP_OF_PROCESS[] = "/proc/self/cgroup";
static const char CGROUP_TOP[] = "/sys/fs/cgroup";

/* The file holds "max" where there is no limit. */
static uint64_t read_limit(const char *top, const char *group, const char *name)
{
    char text[2 * PATH_MAX];
    snprintf(text, sizeof text, "%s%s/%s", top, group, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return UINT64_MAX;
    char *end = text;
    const uint64_t limit = fgets(text, sizeof text, file) ? strtoull(text, &end, 10) : 0;
    fclose(file);
    const uint64_t unit = *end == ' ' ? strtoull(end, NULL, 10) : 1;
    return limit > 0 && unit > 0 ? (limit - 1) / unit + 1 : UINT64_MAX;
}

/* A container may show its own group as the top, so a folder that is missing ends nothing. */
uint64_t cgroup_limit(const char *groups_file, const char *top, const char *name)
{
    char line[PATH_MAX];
    char *group = NULL;
    FILE *file = fopen(groups_file, "re");
    while (file && !group && fgets(line, sizeof line, file))
        if (strncmp(line, "0::/", 4) == 0 && strncmp(line, "0::/..", 6) != 0)
            group = line + strlen("0::");
    if (file)
        fclose(file);
    uint64_t least = UINT64_MAX;
    for (char *end = group ? group + strcspn(group, "\n") : NULL; end; end = strrchr(group, '/')) {
        *end = '\0';
        const uint64_t limit = read_limit(top, group, name);
        least = MIN(least, limit);
    }
    return least;
}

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
