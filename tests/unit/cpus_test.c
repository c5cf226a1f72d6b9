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

#include "os/limits.h"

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

static uint64_t quota(const char *groups)
{
    put("groups", groups);
    return cgroup_limit("groups", "v2", "cpu.max");
}

static void a_quota_is_rounded_up(void **unused)
{
    (void)unused;
    static const struct {
        const char *text;
        uint64_t cpus;
    } cases[] = {{"400000 100000\n", 4},       {"150000 100000\n", 2}, {"1000 100000\n", 1},
                 {"max 100000\n", UINT64_MAX}, {"5 0\n", UINT64_MAX},  {"", UINT64_MAX}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        put("v2/cpu.max", cases[i].text);
        assert_int_equal(quota("0::/\n"), cases[i].cpus);
    }
}

static void the_tightest_of_nested_groups_counts(void **unused)
{
    (void)unused;
    put("v2/pod/cpu.max", "300000 100000\n");
    put("v2/pod/box/cpu.max", "max 100000\n");
    put("v2/pod/box/task/cpu.max", "800000 100000\n");
    put("v2/pod/other/cpu.max", "100000 100000\n");
    assert_int_equal(quota("0::/pod/box/task\n"), 3);
    assert_int_equal(quota("0::/pod/other\n"), 1);
    assert_int_equal(quota("0::/\n"), UINT64_MAX);
}

static void a_mount_may_show_part_of_the_hierarchy(void **unused)
{
    (void)unused;
    put("v2/cpu.max", "600000 100000\n");
    put("v2/inner/cpu.max", "200000 100000\n");
    assert_int_equal(quota("0::/docker/1a\n"), 6);
    assert_int_equal(quota("1:name=systemd:/\n0::/inner\n"), 2);
    assert_int_equal(quota("0::/../elsewhere\n"), UINT64_MAX);
}

static void what_cannot_be_read_sets_no_quota(void **unused)
{
    (void)unused;
    assert_int_equal(cgroup_limit("absent", "v2", "cpu.max"), UINT64_MAX);
    assert_int_equal(quota("nonsense\n1:\n"), UINT64_MAX);
}

static void memory_has_its_own_controller(void **unused)
{
    (void)unused;
    put("v2/pod/memory.max", "8589934592\n");
    put("v2/pod/box/memory.max", "max\n");
    put("groups", "3:cpu:/job\n0::/pod/box\n");
    assert_int_equal(cgroup_limit("groups", "v2", "memory.max"), UINT64_C(8) << 30);
    put("groups", "0::/\n");
    assert_int_equal(cgroup_limit("groups", "v2", "memory.max"), UINT64_MAX);
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_quota_is_rounded_up),
        IN_FOLDER(the_tightest_of_nested_groups_counts),
        IN_FOLDER(a_mount_may_show_part_of_the_hierarchy),
        IN_FOLDER(memory_has_its_own_controller),
        IN_FOLDER(what_cannot_be_read_sets_no_quota),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
