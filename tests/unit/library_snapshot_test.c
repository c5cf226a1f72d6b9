/* Snapshots through the public API: entries from memory and streams, ranges, and giving up. */
#include "tests/unit/library_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK = 4 << 20 };

static char folder[256];
static char path[300];

static int make_folder(void **unused)
{
    (void)unused;
    const char *temporary = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/harc-test-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(folder))
        return -1;
    snprintf(path, sizeof path, "%s/a.harc", folder);
    return 0;
}

static int remove_folder(void **unused)
{
    (void)unused;
    unlink(path);
    return rmdir(folder);
}

static harc_stream archive(void)
{
    harc_stream stream = HARC_INIT(harc_stream);
    stream.name = path;
    return stream;
}

static harc_writer *begin_snapshot(struct notes *notes)
{
    const harc_stream out = archive();
    const harc_monitor monitor = monitor_into(notes);
    harc_write_options options = HARC_INIT(harc_write_options);
    options.flags = HARC_WRITE_APPEND;
    options.threads = 2;
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, &monitor), HARC_OK);
    return writer;
}

/* Gives the bytes that the snapshot added. */
static uint64_t add_stream(const char *name, const uint8_t *data, size_t size)
{
    struct notes notes = {0};
    struct store pipe = {.step = 100000};
    assert_true(buffer_append(&pipe.bytes, data, size));
    const harc_stream in = store_as_pipe(&pipe);
    const harc_entry entry = file_entry(name, 0);
    harc_writer *writer = begin_snapshot(&notes);
    assert_int_equal(harc_add_stream(writer, &entry, &in), HARC_OK);
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    const uint64_t added = harc_writer_snapshot(writer)->added_bytes;
    harc_writer_free(writer);
    buffer_free(&pipe.bytes);
    return added;
}

static void assert_reads(int64_t snapshot, const char *name, const uint8_t *due, size_t size)
{
    enum { STEP = 700001 };
    const harc_stream in = archive();
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, NULL, NULL), HARC_OK);
    harc_select_snapshot(reader, snapshot);
    uint8_t *data = malloc(STEP);
    assert_non_null(data);
    for (size_t offset = 0; offset <= size; offset += STEP) {
        size_t got;
        assert_int_equal(harc_read_range(reader, name, offset, data, STEP, &got), HARC_OK);
        assert_int_equal(got, size - offset < STEP ? size - offset : STEP);
        assert_memory_equal(data, due + offset, got);
    }
    free(data);
    harc_reader_free(reader);
}

static off_t archive_size(void)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

static void a_stream_of_any_length_replaces_only_its_own_name(void **unused)
{
    (void)unused;
    static const size_t sizes[] = {0, 1, BLOCK - 1, BLOCK, BLOCK + 1, (size_t)2 * BLOCK};
    const size_t count = sizeof sizes / sizeof *sizes;
    uint8_t *data = noise((size_t)2 * BLOCK, 1);
    add_stream("stays", data + 5, 100);
    for (size_t at = 0; at < count; at++) {
        const size_t before = at > 0 ? sizes[at - 1] : 0;
        assert_in_range(add_stream("dump", data, sizes[at]), 0,
                        (sizes[at] - before) / 50 * 51 + 16000);
    }
    for (size_t at = 0; at < count; at++)
        assert_reads((int64_t)at + 2, "dump", data, sizes[at]);
    assert_reads(-1, "stays", data + 5, 100);
    free(data);
}

static void a_snapshot_that_is_given_up_leaves_no_byte(void **unused)
{
    (void)unused;
    uint8_t *data = noise((size_t)3 * BLOCK, 1);
    add_stream("first", data, 10);
    const off_t size = archive_size();

    struct notes notes = {0};
    struct store pipe = {.fail_at = 2 * BLOCK + 1000};
    assert_true(buffer_append(&pipe.bytes, data, (size_t)3 * BLOCK));
    const harc_stream in = store_as_pipe(&pipe);
    const harc_entry entry = file_entry("second", (size_t)3 * BLOCK);
    harc_writer *writer = begin_snapshot(&notes);
    assert_int_equal(harc_add_stream(writer, &entry, &in), HARC_IO_ERROR);
    assert_int_equal(harc_writer_finish(writer), HARC_IO_ERROR);
    assert_null(harc_writer_snapshot(writer));
    harc_writer_free(writer);
    assert_int_equal(archive_size(), size);

    writer = begin_snapshot(&notes);
    assert_int_equal(harc_add_memory(writer, &entry, data), HARC_OK);
    assert_true(archive_size() > size);
    harc_writer_free(writer);
    assert_int_equal(archive_size(), size);
    assert_reads(0, "first", data, 10);
    buffer_free(&pipe.bytes);
    free(data);
}

static void nothing_may_follow_the_paths_of_a_snapshot(void **unused)
{
    (void)unused;
    struct notes notes = {0};
    const char *const paths[] = {folder};
    const harc_entry entry = file_entry("late", 0);
    harc_writer *writer = begin_snapshot(&notes);
    assert_int_equal(harc_add_paths(writer, paths, 1, NULL), HARC_OK);
    assert_int_equal(harc_add_memory(writer, &entry, ""), HARC_INVALID);
    assert_holds(notes.message, "must be added last");
    harc_writer_free(writer);
}

static int refuse_removal(void *context, const char *changed, harc_change change)
{
    (void)changed;
    ++*(size_t *)context;
    return change == HARC_CHANGE_REMOVED;
}

static void a_mirror_that_is_cancelled_on_being_told_changes_nothing(void **unused)
{
    (void)unused;
    struct notes notes = {0};
    const char *const paths[] = {"."};
    harc_walk_options walk = HARC_INIT(harc_walk_options);
    walk.directory = folder;
    harc_writer *writer = begin_snapshot(&notes);
    assert_int_equal(harc_add_paths(writer, paths, 1, &walk), HARC_OK);
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    harc_writer_free(writer);
    char extra[sizeof path];
    snprintf(extra, sizeof extra, "%s/extra", folder);
    assert_int_equal(mkdir(extra, 0700), 0);

    const harc_stream in = archive();
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, NULL, NULL), HARC_OK);
    size_t told = 0;
    harc_extract_options options = HARC_INIT(harc_extract_options);
    options.directory = folder;
    options.flags = HARC_EXTRACT_MIRROR | HARC_EXTRACT_FOLLOW_FOLDER_LINKS;
    options.changed = refuse_removal;
    options.changed_context = &told;
    assert_int_equal(harc_extract(reader, NULL, &options), HARC_INVALID);
    options.flags = HARC_EXTRACT_MIRROR;
    assert_int_equal(harc_extract(reader, NULL, &options), HARC_CANCELLED);
    assert_true(told > 0);
    assert_int_equal(access(extra, F_OK), 0);
    options.changed = NULL;
    assert_int_equal(harc_extract(reader, NULL, &options), HARC_OK);
    assert_int_equal(access(extra, F_OK), -1);
    assert_true(archive_size() > 0);
    harc_reader_free(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_stream_of_any_length_replaces_only_its_own_name,
                                        make_folder, remove_folder),
        cmocka_unit_test_setup_teardown(a_snapshot_that_is_given_up_leaves_no_byte, make_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(nothing_may_follow_the_paths_of_a_snapshot, make_folder,
                                        remove_folder),
        cmocka_unit_test_setup_teardown(a_mirror_that_is_cancelled_on_being_told_changes_nothing,
                                        make_folder, remove_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
