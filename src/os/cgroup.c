/* Looks for a limit in the folder of the process's control group, and in each above it. */
#include "os/cgroup.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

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
