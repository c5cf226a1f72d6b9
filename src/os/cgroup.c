/* Finds the folders of the process's control group, and of the groups above it. */
#include "os/cgroup.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The group that governs one of the process's resources. */
struct cgroup {
    const char *controller;
    cgroup_limit_reader *read_limit;
    enum cgroup_version version;
    char path[PATH_MAX]; /* Within its hierarchy. */
};

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* Whether a list such as "rw,cpu,cpuacct" has the group's controller. It cuts up the list. */
static bool lists_controller(const struct cgroup *group, char *list)
{
    while (list)
        if (strcmp(strsep(&list, ",\n"), group->controller) == 0)
            return true;
    return false;
}

/* Each line is "ID:CONTROLLERS:PATH", where version 2 names no controllers. If both versions are
 * in use, a controller that version 1 lists is not in version 2. */
static void find_cgroup(struct cgroup *group, const char *groups_file)
{
    group->version = CGROUP_NONE;
    FILE *file = fopen(groups_file, "re");
    if (!file)
        return;
    char *line = NULL;
    size_t capacity = 0;
    while (group->version != CGROUP_V1 && getline(&line, &capacity, file) > 0) {
        char *rest = line;
        strsep(&rest, ":");
        char *controllers = strsep(&rest, ":");
        const char *path = strsep(&rest, "\n");
        if (!path || strlen(path) >= sizeof group->path)
            continue;
        const bool is_version_2 = *controllers == '\0';
        if (is_version_2 || lists_controller(group, controllers)) {
            group->version = is_version_2 ? CGROUP_V2 : CGROUP_V1;
            memcpy(group->path, path, strlen(path) + 1);
        }
    }
    free(line);
    fclose(file);
}

void cgroup_read_numbers(const char *folder, const char *name, long long numbers[2])
{
    char path[PATH_MAX];
    char text[64] = "";
    const int length = snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = length > 0 && (size_t)length < sizeof path ? fopen(path, "re") : NULL;
    if (file) {
        if (!fgets(text, sizeof text, file))
            text[0] = '\0';
        fclose(file);
    }
    char *end;
    numbers[0] = strtoll(text, &end, 10);
    numbers[1] = strtoll(end, NULL, 10);
}

/* The mount table writes a space as \040, and likewise a tab, a newline and a backslash. */
static void unescape(char *text)
{
    char *out = text;
    while (*text) {
        if (*text == '\\' && strspn(text + 1, "01234567") >= 3) {
            *out++ = (char)((text[1] - '0') << 6 | (text[2] - '0') << 3 | (text[3] - '0'));
            text += 4;
        } else {
            *out++ = *text++;
        }
    }
    *out = '\0';
}

/* A mount shows the part of the hierarchy below `root`, which in a container is often the group
 * itself. Looks at each folder from the group's up to the mount point. */
static uint64_t limit_under_mount(const struct cgroup *group, const char *root, const char *point)
{
    const size_t hidden = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(group->path, root, hidden) != 0)
        return UINT64_MAX;
    const char *below = strcmp(group->path, "/") == 0 ? "" : group->path + hidden;
    const bool is_outside = strncmp(below, "/../", 4) == 0 || strcmp(below, "/..") == 0;
    if (is_outside || (*below != '/' && *below != '\0'))
        return UINT64_MAX;

    char folder[PATH_MAX];
    const int length = snprintf(folder, sizeof folder, "%s%s", point, below);
    if (length < 0 || (size_t)length >= sizeof folder)
        return UINT64_MAX;
    uint64_t limit = UINT64_MAX;
    for (;;) {
        limit = least(limit, group->read_limit(folder, group->version));
        char *slash = strrchr(folder + strlen(point), '/');
        if (!slash)
            return limit;
        *slash = '\0';
    }
}

/* A line is "ID PARENT DEVICE ROOT POINT OPTIONS [TAG]... - TYPE SOURCE SUPER-OPTIONS". */
static uint64_t limit_of_mount_line(const struct cgroup *group, char *line)
{
    const char *type = group->version == CGROUP_V2 ? " - cgroup2 " : " - cgroup ";
    char *tail = strstr(line, type);
    if (!tail || (group->version == CGROUP_V1 && !lists_controller(group, strrchr(tail, ' ') + 1)))
        return UINT64_MAX;
    for (int field = 0; field < 3; field++)
        strsep(&line, " ");
    char *root = strsep(&line, " ");
    char *point = strsep(&line, " ");
    if (!point)
        return UINT64_MAX;
    unescape(root);
    unescape(point);
    return limit_under_mount(group, root, point);
}

uint64_t cgroup_least_limit(const char *controller, cgroup_limit_reader *read_limit,
                            const char *groups_file, const char *mounts_file)
{
    struct cgroup group = {.controller = controller, .read_limit = read_limit};
    find_cgroup(&group, groups_file);
    FILE *file = group.version == CGROUP_NONE ? NULL : fopen(mounts_file, "re");
    if (!file)
        return UINT64_MAX;
    uint64_t limit = UINT64_MAX;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, file) > 0)
        limit = least(limit, limit_of_mount_line(&group, line));
    free(line);
    fclose(file);
    return limit;
}
