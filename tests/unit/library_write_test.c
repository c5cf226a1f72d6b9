/* Writing through the public API: entries from memory, callbacks, failures and cancelling. */
#include "tests/unit/library_rig.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LARGE = 13 << 20 };

static harc_writer *open_writer(harc_stream out, const char *format, struct notes *notes)
{
    const harc_monitor monitor = monitor_into(notes);
    harc_write_options options = HARC_INIT(harc_write_options);
    options.format = format;
    options.threads = 2;
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, &monitor), HARC_OK);
    return writer;
}

/* The first failure, which an addition may leave for the finish to report. */
static harc_status write_one(harc_writer *writer, const harc_entry *entry, const void *data)
{
    const harc_status status = harc_add_memory(writer, entry, data);
    return status == HARC_OK ? harc_writer_finish(writer) : status;
}

/* cmocka may not be called from the library's threads, so entries are compared as text. */
static int describe(void *context, const harc_entry *entry)
{
    char line[1024];
    const harc_xattr none = {"-", "", 0};
    const harc_xattr *xattr = entry->xattr_count ? entry->xattrs : &none;
    const int length = snprintf(
        line, sizeof line, "%s %d %llu %lld.%u %o %u:%u %s %s %u,%u %s=%.*s %s\n", entry->path,
        entry->type, (unsigned long long)entry->size, (long long)entry->mtime, entry->mtime_nsec,
        entry->mode, entry->uid, entry->gid, entry->user ? entry->user : "-",
        entry->link ? entry->link : "-", entry->device_major, entry->device_minor, xattr->name,
        (int)xattr->size, (const char *)xattr->value, entry->acl ? entry->acl : "-");
    return !buffer_append_text(context, line, (size_t)length);
}

static harc_reader *open_reader(struct store *store)
{
    const harc_stream in = store_by_ranges(store);
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, NULL, NULL), HARC_OK);
    return reader;
}

static void entries_of_every_type_come_back(void **state)
{
    (void)state;
    const harc_xattr xattr = {"user.note", "kept", 4};
    const harc_entry entries[] = {
        {.path = "d", .type = HARC_DIRECTORY, .mode = 01777, .mtime = -1, .mtime_nsec = 5},
        {.path = "d/z\xff",
         .type = HARC_FILE,
         .size = 5,
         .mode = 04640,
         .mtime = 1LL << 33,
         .uid = 70000,
         .gid = 7,
         .user = "ada",
         .xattrs = &xattr,
         .xattr_count = 1,
         .acl = "user::rw-,user:7:r--,group::r--,mask::r--,other::---"},
        {.path = "d/hard", .type = HARC_HARDLINK, .link = "d/z\xff"},
        {.path = "soft", .type = HARC_SYMLINK, .link = "/../x", .mode = 0777},
        {.path = "pipe", .type = HARC_FIFO},
        {.path = "tty", .type = HARC_CHAR_DEVICE, .device_major = 4, .device_minor = 300},
        {.path = "sda", .type = HARC_BLOCK_DEVICE, .device_major = 8},
    };
    struct store store = {.step = 7};
    struct notes notes = {0};
    struct buffer given = {0};
    harc_writer *writer = open_writer(store_for_writing(&store), NULL, &notes);
    for (size_t i = 0; i < sizeof entries / sizeof *entries; i++) {
        /* The caller's memory is its own again after the call. */
        char path[16];
        char data[] = "hello";
        harc_entry entry = entries[i];
        snprintf(path, sizeof path, "%s", entry.path);
        entry.path = path;
        entry.struct_size = sizeof entry;
        describe(&given, &entry);
        assert_int_equal(harc_add_memory(writer, &entry, entry.size ? data : NULL), HARC_OK);
        explicit_bzero(path, sizeof path);
        explicit_bzero(data, sizeof data);
    }
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    harc_writer_free(writer);
    assert_int_equal(notes.entries, sizeof entries / sizeof *entries);
    assert_int_equal(notes.last.archive_bytes, store.bytes.size);

    struct buffer listed = {0};
    harc_reader *reader = open_reader(&store);
    assert_int_equal(harc_list(reader, NULL, describe, &listed), HARC_OK);
    assert_string_equal(buffer_text(&listed), buffer_text(&given));
    char data[8] = "";
    size_t got;
    assert_int_equal(harc_read_range(reader, "d/z\xff", 0, data, sizeof data, &got), HARC_OK);
    assert_string_equal(data, "hello");
    harc_reader_free(reader);
    buffer_free(&listed);
    buffer_free(&given);
    buffer_free(&store.bytes);
}

static void other_formats_work_through_callbacks(void **state)
{
    (void)state;
    static const char *const formats[] = {"tar", "tar.zst", "zip", "7z", "cpio"};
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        struct store store = {.step = 100};
        struct notes notes = {0};
        harc_writer *writer = open_writer(store_for_writing(&store), formats[i], &notes);
        const harc_entry entry = file_entry("file", 11);
        assert_int_equal(write_one(writer, &entry, "hello world"), HARC_OK);
        harc_writer_free(writer);

        harc_reader *reader = open_reader(&store);
        assert_int_equal(harc_test(reader, NULL), HARC_OK);
        char data[8] = "";
        size_t got;
        assert_int_equal(harc_read_range(reader, "file", 6, data, sizeof data, &got), HARC_OK);
        assert_string_equal(data, "world");
        harc_reader_free(reader);
        buffer_free(&store.bytes);
    }
}

static void bad_entries_are_refused(void **state)
{
    (void)state;
    enum { SIZE = sizeof(harc_entry) };
    const harc_entry entries[] = {
        {.struct_size = 0, .path = "unsized", .type = HARC_FILE},
        {.struct_size = SIZE, .path = NULL, .type = HARC_FILE},
        {.struct_size = SIZE, .path = "", .type = HARC_FILE},
        {.struct_size = SIZE, .path = "no type"},
        {.struct_size = SIZE, .path = "later type", .type = (harc_type)8},
        {.struct_size = SIZE, .path = "no data", .type = HARC_FILE, .size = 1},
        {.struct_size = SIZE, .path = "no link", .type = HARC_SYMLINK},
        {.struct_size = SIZE, .path = "no link", .type = HARC_HARDLINK},
        {.struct_size = SIZE, .path = "no xattrs", .type = HARC_FILE, .xattr_count = 1},
        {.struct_size = SIZE, .path = "time", .type = HARC_FILE, .mtime_nsec = 1000000000},
    };
    for (size_t i = 0; i < sizeof entries / sizeof *entries; i++) {
        struct store store = {0};
        struct notes notes = {0};
        harc_writer *writer = open_writer(store_for_writing(&store), NULL, &notes);
        const harc_status status = write_one(writer, &entries[i], NULL);
        if (status != HARC_INVALID || !*notes.message)
            fail_msg("entry %zu gave status %d and '%s'", i, status, notes.message);
        harc_writer_free(writer);
        buffer_free(&store.bytes);
    }
}

static void a_failed_write_stays_the_result(void **state)
{
    (void)state;
    struct store store = {.fail_at = 1 << 20};
    struct notes notes = {0};
    uint8_t *data = noise(LARGE, 2);
    const harc_entry entry = file_entry("large", LARGE);
    harc_writer *writer = open_writer(store_for_writing(&store), NULL, &notes);
    assert_int_equal(write_one(writer, &entry, data), HARC_IO_ERROR);
    assert_holds(notes.message, "the store: cannot write");
    store.fail_at = 0;
    assert_int_equal(harc_add_memory(writer, &entry, data), HARC_IO_ERROR);
    assert_int_equal(harc_writer_finish(writer), HARC_IO_ERROR);
    harc_writer_free(writer);
    buffer_free(&store.bytes);
    free(data);
}

static void an_archive_cancelled_or_dropped_leaves_no_file(void **state)
{
    (void)state;
    char folder[] = "library-XXXXXX";
    assert_non_null(mkdtemp(folder));
    char name[32];
    snprintf(name, sizeof name, "%s/a.harc", folder);
    harc_stream out = HARC_INIT(harc_stream);
    out.name = name;
    uint8_t *data = noise(LARGE, 3);
    const harc_entry entry = file_entry("large", LARGE);

    struct notes notes = {.cancel_at = 2};
    harc_writer *writer = open_writer(out, NULL, &notes);
    assert_int_equal(write_one(writer, &entry, data), HARC_CANCELLED);
    harc_writer_free(writer);

    writer = open_writer(out, NULL, &notes);
    assert_int_equal(harc_add_memory(writer, &entry, data), HARC_OK);
    harc_writer_free(writer);
    assert_int_equal(rmdir(folder), 0);
    free(data);
}

enum { SNAPSHOT_BYTES = 64 << 10 };

/* `name` is a template for mkstemp(). */
static harc_stream three_snapshots(char *name)
{
    assert_int_equal(close(mkstemp(name)), 0);
    assert_int_equal(unlink(name), 0);
    harc_stream file = HARC_INIT(harc_stream);
    file.name = name;
    harc_write_options options = HARC_INIT(harc_write_options);
    options.flags = HARC_WRITE_APPEND;
    options.block_size = SNAPSHOT_BYTES / 4;
    const harc_entry entry = file_entry("file", SNAPSHOT_BYTES);
    for (uint64_t seed = 1; seed <= 3; seed++) {
        uint8_t *data = noise((size_t)entry.size, seed);
        harc_writer *writer;
        assert_int_equal(harc_writer_open(&writer, &file, &options, NULL), HARC_OK);
        assert_int_equal(write_one(writer, &entry, data), HARC_OK);
        harc_writer_free(writer);
        free(data);
    }
    return file;
}

static int note_fraction(void *context, const harc_progress *progress)
{
    double *last = context;
    if (progress->fraction < 0 && *last == 0)
        return 0;
    /* Cancelling fails the test. */
    const bool is_small_step =
        progress->fraction > *last - 1e-9 && progress->fraction < *last + 0.3;
    *last = progress->fraction;
    return !is_small_step;
}

/* These get the original bytes, all snapshots with another codec, and one snapshot. */
static void each_way_to_repair_goes_from_0_to_1_in_small_steps(void **state)
{
    (void)state;
    static const struct {
        const char *codec;
        int64_t snapshot;
    } ways[] = {{NULL, 0}, {"store", 0}, {NULL, 2}};
    char name[] = "library-XXXXXX";
    const harc_stream file = three_snapshots(name);
    harc_stream out = HARC_INIT(harc_stream);
    char out_name[sizeof name + 4];
    snprintf(out_name, sizeof out_name, "%s.new", name);
    out.name = out_name;
    for (size_t at = 0; at < sizeof ways / sizeof *ways; at++) {
        double fraction = 0;
        harc_monitor monitor = HARC_INIT(harc_monitor);
        monitor.context = &fraction;
        monitor.progress = note_fraction;
        harc_write_options options = HARC_INIT(harc_write_options);
        options.codec = ways[at].codec;
        harc_reader *reader;
        harc_writer *writer;
        assert_int_equal(harc_reader_open(&reader, &file, NULL, &monitor), HARC_OK);
        harc_select_snapshot(reader, ways[at].snapshot);
        assert_int_equal(harc_writer_open(&writer, &out, &options, &monitor), HARC_OK);
        assert_int_equal(harc_repair(writer, reader), HARC_OK);
        assert_true(fraction > 0.99);
        harc_writer_free(writer);
        harc_reader_free(reader);
    }
    assert_int_equal(unlink(name), 0);
}

static void checking_several_snapshots_is_one_run_of_progress(void **state)
{
    (void)state;
    char name[] = "library-XXXXXX";
    const harc_stream file = three_snapshots(name);
    struct notes notes = {0};
    const harc_monitor monitor = monitor_into(&notes);
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &file, NULL, &monitor), HARC_OK);
    assert_int_equal(harc_test(reader, NULL), HARC_OK);
    assert_int_equal(notes.last.content_bytes, 3 * SNAPSHOT_BYTES);
    assert_false(notes.went_back);
    assert_true(notes.last.fraction > 0.9);
    harc_reader_free(reader);
    assert_int_equal(unlink(name), 0);
}

static void a_finished_writer_takes_no_more(void **state)
{
    (void)state;
    struct store store = {0};
    struct notes notes = {0};
    harc_writer *writer = open_writer(store_for_writing(&store), NULL, &notes);
    const harc_entry entry = file_entry("file", 0);
    assert_int_equal(write_one(writer, &entry, NULL), HARC_OK);
    const size_t size = store.bytes.size;
    assert_int_equal(harc_add_memory(writer, &entry, NULL), HARC_INVALID);
    assert_int_equal(harc_writer_finish(writer), HARC_INVALID);
    harc_writer_free(writer);
    assert_int_equal(store.bytes.size, size);
    buffer_free(&store.bytes);
}

static void *write_many(void *store)
{
    const harc_stream out = store_for_writing(store);
    harc_write_options options = HARC_INIT(harc_write_options);
    options.codec = "huffman";
    harc_writer *writer;
    harc_status status = harc_writer_open(&writer, &out, &options, NULL);
    for (int i = 0; status == HARC_OK && i < 5000; i++) {
        char name[16];
        const harc_entry entry = file_entry(name, (size_t)snprintf(name, sizeof name, "%d", i));
        status = harc_add_memory(writer, &entry, name);
    }
    if (status == HARC_OK)
        status = harc_writer_finish(writer);
    harc_writer_free(writer);
    return status == HARC_OK ? store : NULL;
}

static void handles_on_two_threads_are_independent(void **state)
{
    (void)state;
    struct store stores[2] = {0};
    pthread_t other;
    void *result;
    assert_int_equal(pthread_create(&other, NULL, write_many, &stores[0]), 0);
    assert_non_null(write_many(&stores[1]));
    assert_int_equal(pthread_join(other, &result), 0);
    assert_non_null(result);
    assert_int_equal(stores[0].bytes.size, stores[1].bytes.size);
    assert_memory_equal(stores[0].bytes.data, stores[1].bytes.data, stores[0].bytes.size);

    /* Added out of the order of their names, which the index must bear. */
    harc_reader *reader = open_reader(&stores[0]);
    char data[8] = "";
    size_t got;
    assert_int_equal(harc_read_range(reader, "999", 0, data, sizeof data, &got), HARC_OK);
    assert_string_equal(data, "999");
    harc_reader_free(reader);
    buffer_free(&stores[0].bytes);
    buffer_free(&stores[1].bytes);
}

static void a_merge_checks_its_arguments_and_leaves_its_readers_usable(void **state)
{
    (void)state;
    struct store stores[3] = {0};
    struct notes notes = {0};
    const harc_monitor monitor = monitor_into(&notes);
    const harc_entry entry = file_entry("name", 3);
    harc_reader *readers[3];
    for (size_t at = 0; at < 2; at++) {
        harc_writer *writer = open_writer(store_for_writing(&stores[at]), NULL, &notes);
        assert_int_equal(write_one(writer, &entry, at == 0 ? "old" : "new"), HARC_OK);
        harc_writer_free(writer);
        readers[at] = open_reader(&stores[at]);
    }
    const harc_stream out = store_for_writing(&stores[2]);
    harc_write_options recoding = HARC_INIT(harc_write_options);
    recoding.codec = "lz4";
    harc_reader *const twice[] = {readers[0], readers[0]};
    assert_int_equal(harc_merge(&out, readers, 0, NULL, &monitor), HARC_INVALID);
    assert_int_equal(harc_merge(&out, readers, 2, &recoding, &monitor), HARC_INVALID);
    assert_int_equal(harc_merge(&out, twice, 2, NULL, &monitor), HARC_INVALID);
    assert_holds(notes.message, "given twice");
    assert_int_equal(stores[2].bytes.size, 0);

    assert_int_equal(harc_merge(&out, readers, 2, NULL, &monitor), HARC_OK);
    assert_int_equal(notes.last.entries, 1);
    assert_int_equal(notes.last.archive_bytes, stores[2].bytes.size);
    readers[2] = open_reader(&stores[2]);
    for (size_t at = 0; at < 3; at++) {
        char data[4] = "";
        size_t got;
        assert_int_equal(harc_read_range(readers[at], "name", 0, data, 3, &got), HARC_OK);
        assert_string_equal(data, at == 0 ? "old" : "new");
        harc_reader_free(readers[at]);
        buffer_free(&stores[at].bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_of_every_type_come_back),
        cmocka_unit_test(other_formats_work_through_callbacks),
        cmocka_unit_test(bad_entries_are_refused),
        cmocka_unit_test(a_failed_write_stays_the_result),
        cmocka_unit_test(an_archive_cancelled_or_dropped_leaves_no_file),
        cmocka_unit_test(each_way_to_repair_goes_from_0_to_1_in_small_steps),
        cmocka_unit_test(checking_several_snapshots_is_one_run_of_progress),
        cmocka_unit_test(a_finished_writer_takes_no_more),
        cmocka_unit_test(a_merge_checks_its_arguments_and_leaves_its_readers_usable),
        cmocka_unit_test(handles_on_two_threads_are_independent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
