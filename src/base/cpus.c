/* Counts the usable CPUs from the affinity mask and the quotas of control groups, version 1 or 2.
 */
#include "base/cpus.h"

#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum cgroup_version { CGROUP_NONE, CGROUP_V1, CGROUP_V2 };

/* The group that governs the process's CPU time. */
struct cgroup {
    enum cgroup_version version;
    char path[PATH_MAX]; /* Within its hierarchy. */
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Whether a list such as "rw,cpu,cpuacct" has the controller "cpu". It cuts up the list. */
static bool lists_cpu(char *list)
{
    while (list)
        if (strcmp(strsep(&list, ",\n"), "cpu") == 0)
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
        if (is_version_2 || lists_cpu(controllers)) {
            group->version = is_version_2 ? CGROUP_V2 : CGROUP_V1;
            memcpy(group->path, path, strlen(path) + 1);
        }
    }
    free(line);
    fclose(file);
}

/* Reads the two numbers that a file may begin with. One that is missing, or is "max", becomes 0. */
static void read_numbers(const char *folder, const char *name, long long numbers[2])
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

/* A group may use `quota` microseconds of CPU time in each `period`. */
static size_t quota_of_folder(const char *folder, enum cgroup_version version)
{
    long long numbers[2];
    read_numbers(folder, version == CGROUP_V2 ? "cpu.max" : "cpu.cfs_quota_us", numbers);
    const long long quota = numbers[0];
    long long period = numbers[1];
    if (quota > 0 && version == CGROUP_V1) {
        read_numbers(folder, "cpu.cfs_period_us", numbers);
        period = numbers[0];
    }
    if (quota <= 0 || period <= 0)
        return SIZE_MAX;
    const long long cpus = (quota - 1) / period + 1;
    return cpus < INT_MAX ? (size_t)cpus : SIZE_MAX;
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
static size_t quota_under_mount(const struct cgroup *group, const char *root, const char *point)
{
    const size_t hidden = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(group->path, root, hidden) != 0)
        return SIZE_MAX;
    const char *below = strcmp(group->path, "/") == 0 ? "" : group->path + hidden;
    const bool is_outside = strncmp(below, "/../", 4) == 0 || strcmp(below, "/..") == 0;
    if (is_outside || (*below != '/' && *below != '\0'))
        return SIZE_MAX;

    char folder[PATH_MAX];
    const int length = snprintf(folder, sizeof folder, "%s%s", point, below);
    if (length < 0 || (size_t)length >= sizeof folder)
        return SIZE_MAX;
    size_t cpus = SIZE_MAX;
    for (;;) {
        cpus = least(cpus, quota_of_folder(folder, group->version));
        char *slash = strrchr(folder + strlen(point), '/');
        if (!slash)
            return cpus;
        *slash = '\0';
    }
}

/* A line is "ID PARENT DEVICE ROOT POINT OPTIONS [TAG]... - TYPE SOURCE SUPER-OPTIONS". */
static size_t quota_of_mount_line(const struct cgroup *group, char *line)
{
    const char *type = group->version == CGROUP_V2 ? " - cgroup2 " : " - cgroup ";
    char *tail = strstr(line, type);
    if (!tail || (group->version == CGROUP_V1 && !lists_cpu(strrchr(tail, ' ') + 1)))
        return SIZE_MAX;
    for (int field = 0; field < 3; field++)
        strsep(&line, " ");
    char *root = strsep(&line, " ");
    char *point = strsep(&line, " ");
    if (!point)
        return SIZE_MAX;
    unescape(root);
    unescape(point);
    return quota_under_mount(group, root, point);
}

size_t cgroup_cpu_quota(const char *groups_file, const char *mounts_file)
{
    struct cgroup group;
    find_cgroup(&group, groups_file);
    FILE *file = group.version == CGROUP_NONE ? NULL : fopen(mounts_file, "re");
    if (!file)
        return SIZE_MAX;
    size_t cpus = SIZE_MAX;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, file) > 0)
        cpus = least(cpus, quota_of_mount_line(&group, line));
    free(line);
    fclose(file);
    return cpus;
}

static size_t allowed_cpus(void)
{
#ifdef CPU_COUNT
    cpu_set_t set;
    if (sched_getaffinity(0, sizeof set, &set) == 0)
        return (size_t)CPU_COUNT(&set);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (size_t)online : 1;
}

size_t usable_cpus(void)
{
    const size_t allowed = allowed_cpus();
    if (allowed == 1)
        return 1;
    return least(allowed, cgroup_cpu_quota("/proc/self/cgroup", "/proc/self/mountinfo"));
}
