/* Holds the limits on CPUs and memory to the layouts of control groups that hosts and containers
 * have. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "os/cpus.h"
#include "os/memory.h"

#define V2_MOUNT "30 22 0:26 / v2 rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"

static char folder[32];

static int enter_folder(void **unused)
{
    (void)unused;
    snprintf(folder, sizeof folder, "/tmp/harc-cpus-XXXXXX");
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    return remove(path);
}

static int remove_folder(void **unused)
{
    (void)unused;
    return nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *path, const char *text)
{
    for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        char parent[128];
        snprintf(parent, sizeof parent, "%.*s", (int)(slash - path), path);
        assert_true(access(parent, F_OK) == 0 || mkdir(parent, 0700) == 0);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0);
    assert_int_equal(fclose(file), 0);
}

static size_t quota(const char *groups, const char *mounts)
{
    put("groups", groups);
    put("mounts", mounts);
    return cgroup_cpu_quota("groups", "mounts");
}

static void a_quota_is_rounded_up(void **unused)
{
    (void)unused;
    static const struct {
        const char *text;
        size_t cpus;
    } cases[] = {{"400000 100000\n", 4},     {"150000 100000\n", 2}, {"1000 100000\n", 1},
                 {"max 100000\n", SIZE_MAX}, {"5 0\n", SIZE_MAX},    {"", SIZE_MAX}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        put("v2/cpu.max", cases[i].text);
        assert_int_equal(quota("0::/\n", V2_MOUNT), cases[i].cpus);
    }
}

static void the_tightest_of_nested_groups_counts(void **unused)
{
    (void)unused;
    put("v2/pod/cpu.max", "300000 100000\n");
    put("v2/pod/box/cpu.max", "max 100000\n");
    put("v2/pod/box/task/cpu.max", "800000 100000\n");
    put("v2/pod/other/cpu.max", "100000 100000\n");
    assert_int_equal(quota("0::/pod/box/task\n", V2_MOUNT), 3);
    assert_int_equal(quota("0::/pod/other\n", V2_MOUNT), 1);
    assert_int_equal(quota("0::/\n", V2_MOUNT), SIZE_MAX);
}

static void version_1_is_read_where_it_has_the_controller(void **unused)
{
    (void)unused;
    put("v2/cpu.max", "100000 100000\n");
    put("set/job/cpu.cfs_quota_us", "50000\n");
    put("set/job/cpu.cfs_period_us", "50000\n");
    put("v 1/job/cpu.cfs_quota_us", "250000\n");
    put("v 1/job/cpu.cfs_period_us", "50000\n");
    put("v 1/job/step/cpu.cfs_quota_us", "-1\n");
    assert_int_equal(quota("4:cpuset:/\n3:cpuacct,cpu:/job/step\n0::/\n",
                           V2_MOUNT "31 22 0:27 / set rw - cgroup cgroup rw,cpuset\n"
                                    "32 22 0:28 / v\\0401 rw - cgroup cgroup rw,cpuacct,cpu\n"),
                     5);
}

static void a_mount_may_show_part_of_the_hierarchy(void **unused)
{
    (void)unused;
    const char *mounts = "30 22 0:26 /docker/1a v2 ro - cgroup2 cgroup2 rw\n";
    put("v2/cpu.max", "600000 100000\n");
    put("v2/inner/cpu.max", "200000 100000\n");
    assert_int_equal(quota("0::/docker/1a\n", mounts), 6);
    assert_int_equal(quota("0::/docker/1a/inner\n", mounts), 2);
    assert_int_equal(quota("0::/docker/1ab\n", mounts), SIZE_MAX);
    assert_int_equal(quota("0::/../elsewhere\n", V2_MOUNT), SIZE_MAX);
}

static void what_cannot_be_read_sets_no_quota(void **unused)
{
    (void)unused;
    assert_int_equal(cgroup_cpu_quota("absent", "absent"), SIZE_MAX);
    assert_int_equal(quota("nonsense\n1:\n", V2_MOUNT), SIZE_MAX);
    assert_int_equal(quota("0::/\n", " - cgroup2 \n\n"), SIZE_MAX);
}

static void memory_has_its_own_controller(void **unused)
{
    (void)unused;
    put("v2/pod/memory.max", "8589934592\n");
    put("v2/pod/box/memory.max", "max\n");
    put("v1/job/memory.limit_in_bytes", "1000000\n");
    put("mounts", V2_MOUNT "31 22 0:27 / v1 rw - cgroup cgroup rw,memory\n");
    put("groups", "3:cpu:/job\n0::/pod/box\n");
    assert_int_equal(cgroup_memory_limit("groups", "mounts"), UINT64_C(8) << 30);
    put("groups", "3:memory:/job\n0::/pod/box\n");
    assert_int_equal(cgroup_memory_limit("groups", "mounts"), 1000000);
    put("groups", "0::/\n");
    assert_int_equal(cgroup_memory_limit("groups", "mounts"), UINT64_MAX);
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_quota_is_rounded_up),
        IN_FOLDER(the_tightest_of_nested_groups_counts),
        IN_FOLDER(version_1_is_read_where_it_has_the_controller),
        IN_FOLDER(a_mount_may_show_part_of_the_hierarchy),
        IN_FOLDER(memory_has_its_own_controller),
        IN_FOLDER(what_cannot_be_read_sets_no_quota),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
