/* The restorer, fed entries that no walk would give: however its steps interleave, the result is
 * that of one thread, and nothing outside the destination changes. */
#include "disk/disk.h"
#include "disk/listing.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

enum { MAX_ENTRIES = 12, WORKERS = 3, ROUNDS = 300, TIME = 1000000000 };

static bool lacks_openat2;

/* The library's only use of syscall() is for openat2, and the test is linked to divert it here. */
long real_syscall(long number, ...) __asm__("__real_syscall");
long wrap_syscall(long number, int folder, const char *path, void *how,
                  size_t size) __asm__("__wrap_syscall");

long wrap_syscall(long number, int folder, const char *path, void *how, size_t size)
{
    errno = ENOSYS;
    return lacks_openat2 ? -1 : real_syscall(number, folder, path, how, size);
}

struct script {
    size_t count;
    struct line {
        harc_type type;
        const char *path;
        const char *link;
        uint64_t link_number;
        bool in_two;  /* A file of two pieces. */
        bool damaged; /* Its first piece is lost. */
    } lines[MAX_ENTRIES];
    uint64_t flags;
};

struct result {
    harc_status status;
    char tree[4096];
};

static void append(struct result *result, const char *format, ...) PRINTF_LIKE(2, 3);

static void append(struct result *result, const char *format, ...)
{
    const size_t used = strlen(result->tree);
    va_list values;
    va_start(values, format);
    vsnprintf(result->tree + used, sizeof result->tree - used, format, values);
    va_end(values);
}

/* Describes what is under `path`, and removes it. Restored times name the entry that set them. */
static void harvest(const char *path, struct result *result)
{
    struct stat status;
    char text[64] = "";
    assert_int_equal(lstat(path, &status), 0);
    if (S_ISREG(status.st_mode)) {
        const int fd = open(path, O_RDONLY);
        assert_true(read(fd, text, sizeof text - 1) >= 0);
        close(fd);
    } else if (S_ISLNK(status.st_mode)) {
        assert_true(readlink(path, text, sizeof text - 1) > 0);
    }
    const long entry = (long)status.st_mtime - TIME;
    append(result, "%s%s%s%s", path, S_ISDIR(status.st_mode) ? "/" : "", *text ? "=" : "", text);
    append(result, entry <= MAX_ENTRIES ? "@%ld " : " ", entry);
    if (S_ISDIR(status.st_mode)) {
        struct listing listing;
        const struct dir_handle here = {.fd = AT_FDCWD};
        assert_true(listing_read(&listing, &(struct node){&here, path, -1, false}));
        for (size_t at = 0; at < listing.count; at++) {
            char child[256];
            snprintf(child, sizeof child, "%s/%s", path, listing.names[at]);
            harvest(child, result);
        }
        listing_free(&listing);
    }
    assert_int_equal(remove(path), 0);
}

static void add_piece(struct batch *batch, const struct line *line, size_t number, size_t piece)
{
    const bool is_file = line->type == HARC_FILE;
    const harc_entry entry = {.path = line->path,
                              .type = line->type,
                              .link = line->link,
                              .size = is_file ? 1U + line->in_two : 0,
                              .mode = 0755,
                              .mtime = TIME + (int64_t)number};
    struct item *item = batch_add(batch, &entry);
    assert_non_null(item);
    item->number = number;
    item->link_number = line->link_number;
    item->first = piece == 0;
    item->last = piece == line->in_two;
    item->offset = piece;
    if (is_file) {
        assert_true(buffer_append(&batch->data, &(char){(char)('A' + number - 1)}, 1));
        item->length = item->span = 1;
    }
    if (line->damaged && item->first)
        item_lose(item, HARC_DAMAGED, "damaged");
}

static void commit(struct sink *sink, struct batch *batch, const struct script *script)
{
    batch->items[0].entry_state =
        script->lines[batch->items[0].number - 1].damaged ? ENTRY_INCOMPLETE : ENTRY_INTACT;
    sink->commit(sink, batch);
    batch_free(batch);
}

/* With `race`, every batch is admitted first, and the last is worked on first. */
static harc_status restore(const struct script *script, bool race)
{
    struct batch batches[2 * MAX_ENTRIES] = {0};
    size_t count = 0;
    for (size_t at = 0; at < script->count; at++)
        for (size_t piece = 0; piece <= script->lines[at].in_two; piece++)
            add_piece(&batches[count++], &script->lines[at], at + 1, piece);
    struct job job;
    job_init(&job, NULL, WORKERS);
    struct sink *sink =
        restore_open(&job, &(harc_extract_options){.directory = "in", .flags = script->flags});
    assert_non_null(sink);
    const size_t step = race ? count : 1;
    for (size_t start = 0; start < count; start += step) {
        for (size_t at = start; at < start + step; at++)
            sink->admit(sink, &batches[at]);
        for (size_t at = start + step; at-- > start;)
            sink->work(sink, &batches[at], at % WORKERS);
        for (size_t at = start; at < start + step; at++)
            commit(sink, &batches[at], script);
    }
    sink->finish(sink);
    sink->destroy(sink);
    const harc_status status = job_status(&job);
    job_destroy(&job);
    return status;
}

static void put(const char *path, const char *text)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL, 0644);
    assert_true(fd_write(fd, text, strlen(text)));
    assert_int_equal(close(fd), 0);
}

static struct result play_once(const struct script *script, bool race)
{
    assert_int_equal(mkdir("in", 0755) | mkdir("out", 0755) | symlink("../out", "in/way"), 0);
    put("out/a", "secret");
    put("in/old", "old");
    struct result result = {.status = restore(script, race)};
    struct stat secret;
    assert_int_equal(stat("out/a", &secret), 0);
    assert_int_equal(secret.st_nlink, 1);
    struct result outside = {0};
    harvest("out", &outside);
    assert_string_equal(outside.tree, "out/ out/a=secret ");
    harvest("in", &result);
    return result;
}

static struct result play(const struct script *script)
{
    lacks_openat2 = false;
    const struct result plain = play_once(script, false);
    for (int round = 0; round < 2; round++) {
        const struct result raced = play_once(script, true);
        assert_string_equal(raced.tree, plain.tree);
        assert_int_equal(raced.status, plain.status);
        lacks_openat2 = true;
    }
    return plain;
}

static void check(harc_status status, const char *tree, size_t count, const struct line *lines)
{
    struct script script = {.count = count};
    memcpy(script.lines, lines, count * sizeof *lines);
    const struct result result = play(&script);
    char expected[256];
    snprintf(expected, sizeof expected, "in/ %sin/old=old in/way=../out ", tree);
    assert_string_equal(result.tree, expected);
    assert_int_equal(result.status, status);
}

#define LINES(...) ((struct line[]){__VA_ARGS__})
#define CHECK(status, tree, ...)                                                                   \
    check(status, tree, sizeof LINES(__VA_ARGS__) / sizeof(struct line), LINES(__VA_ARGS__))
#define LINE(kind, ...) ((struct line){.type = (kind), .path = __VA_ARGS__})
#define FILE_(...) LINE(HARC_FILE, __VA_ARGS__)
#define FOLDER(name) LINE(HARC_DIRECTORY, name)
#define SYMLINK(name, to) LINE(HARC_SYMLINK, name, .link = (to))
#define LINK(name, to, number) LINE(HARC_HARDLINK, name, .link = (to), .link_number = (number))

static void the_later_entry_wins(void **state)
{
    (void)state;
    CHECK(HARC_OK, "in/a=C@3 ", FILE_("a"), FILE_("a", .in_two = true), FILE_("a"));
    CHECK(HARC_OK, "in/a=BB@2 ", SYMLINK("a", "../out/a"), FILE_("a", .in_two = true));
    CHECK(HARC_OK, "in/a=B@2 ", FOLDER("a"), FILE_("a"));
    CHECK(HARC_OK, "in/a/@3 in/a/b=B@2 ", FOLDER("a"), FILE_("a/b"), FOLDER("a"));
    CHECK(HARC_OK, "in/a/@3 in/a/b=D@4 ", FOLDER("a"), FILE_("a"), FOLDER("a"), FILE_("a/b"));
    CHECK(HARC_PARTIAL, "in/a/ in/a/b=A@1 ", FILE_("a/b"), FILE_("a"));
}

static void a_lost_entry_replaces_nothing(void **state)
{
    (void)state;
    CHECK(HARC_OK, "in/a=A@1 ", FILE_("a"), FILE_("a", .in_two = true, .damaged = true));
    CHECK(HARC_OK, "in/a=C@3 ", FILE_("a"), FILE_("a", .damaged = true), FILE_("a"));
    CHECK(HARC_PARTIAL, "", FILE_("old"), FILE_("old"));
}

static void a_link_names_what_this_run_restored(void **state)
{
    (void)state;
    CHECK(HARC_OK, "in/a=C@3 in/b=AA@1 ", FILE_("a", .in_two = true), LINK("b", "a", 1),
          FILE_("a"));
    CHECK(HARC_OK, "in/a=A@1 in/b=A@1 ", FILE_("a"), LINK("a", "a", 0), LINK("b", "/a", 0),
          LINK("b", "a", 0));
    CHECK(HARC_PARTIAL, "in/a=B@2 ", FILE_("a"), FILE_("a"), LINK("b", "a", 1));
    CHECK(HARC_PARTIAL, "in/a=A@1 ", FILE_("a"), FILE_("a", .damaged = true), LINK("b", "a", 0));
    CHECK(HARC_PARTIAL, "in/a=B@2 ", LINK("b", "a", 0), FILE_("a"));
    CHECK(HARC_PARTIAL, "", FILE_("old"), LINK("b", "old", 1));
    CHECK(HARC_PARTIAL, "", FILE_("way/a"), LINK("b", "way/a", 1));
}

static size_t pick(uint64_t *seed, size_t count)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*seed >> 33) % count;
}

#define PICK(seed, array) (array)[pick(seed, sizeof(array) / sizeof *(array))]

static void any_entries_give_one_result(void **state)
{
    static const char *const paths[] = {"a",   "a",     "a/a",    "a/a/a",    "/a/b", "b",  "b/a",
                                        "way", "way/a", "../out", "../out/a", ".",    "old"};
    static const char *const targets[] = {"../out", "../../out", "../out/a", "a", "."};
    static const harc_type types[] = {HARC_FILE,    HARC_FILE,     HARC_DIRECTORY, HARC_DIRECTORY,
                                      HARC_SYMLINK, HARC_HARDLINK, HARC_FIFO};
    static const uint64_t flags[] = {0, HARC_EXTRACT_REPLACE, HARC_EXTRACT_SKIP_EXISTING,
                                     HARC_EXTRACT_KEEP_DAMAGED};
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        struct script script = {.count = 1 + pick(&seed, MAX_ENTRIES)};
        script.flags = PICK(&seed, flags);
        for (size_t at = 0; at < script.count; at++) {
            struct line *line = &script.lines[at];
            line->type = PICK(&seed, types);
            line->path = PICK(&seed, paths);
            line->link = line->type == HARC_SYMLINK ? PICK(&seed, targets) : PICK(&seed, paths);
            line->in_two = line->type == HARC_FILE && pick(&seed, 3) == 0;
            line->damaged = line->type == HARC_FILE && pick(&seed, 5) == 0;
        }
        const struct result result = play(&script);
        assert_true(result.status <= HARC_PARTIAL);
        assert_null(strstr(result.tree, ".harc-"));
        if (script.flags != HARC_EXTRACT_REPLACE)
            assert_non_null(strstr(result.tree, "in/old=old "));
    }
}

int main(void)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/harc-test-XXXXXX", temporary_folder());
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_later_entry_wins),
        cmocka_unit_test(a_lost_entry_replaces_nothing),
        cmocka_unit_test(a_link_names_what_this_run_restored),
        cmocka_unit_test(any_entries_give_one_result),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return rmdir(folder) != 0 || failures != 0;
}
