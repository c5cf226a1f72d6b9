/* Reading through the public API: callbacks, ranges, reading little, progress and cancelling. */
#include "tests/unit/library_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MIB = 1 << 20, LARGE = 18 * MIB + 123, SMALL = 1000, ENTRIES = 4 };

/* An archive of "a", "empty", "large", which spans several blocks, and "z", a link to "a". */
static struct store archive;
static uint8_t *content;

static int make_archive(void **state)
{
    (void)state;
    content = noise(LARGE, 1);
    harc_entry entries[ENTRIES] = {file_entry("a", SMALL), file_entry("empty", 0),
                                   file_entry("large", LARGE), file_entry("z", 0)};
    entries[3].type = HARC_HARDLINK;
    entries[3].link = "a";
    harc_write_options options = HARC_INIT(harc_write_options);
    options.codec = "store";
    const harc_stream out = store_for_writing(&archive);
    harc_writer *writer;
    harc_status status = harc_writer_open(&writer, &out, &options, NULL);
    for (size_t i = 0; status == HARC_OK && i < ENTRIES; i++)
        status = harc_add_memory(writer, &entries[i], content);
    if (status == HARC_OK)
        status = harc_writer_finish(writer);
    harc_writer_free(writer);
    return status != HARC_OK;
}

static int free_archive(void **state)
{
    (void)state;
    buffer_free(&archive.bytes);
    free(content);
    return 0;
}

static int mend_store(void **state)
{
    (void)state;
    archive.step = archive.fail_at = 0;
    return 0;
}

static harc_reader *open_reader(harc_stream in, struct notes *notes)
{
    const harc_monitor monitor = monitor_into(notes);
    harc_read_options options = HARC_INIT(harc_read_options);
    options.threads = 3;
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, &options, &monitor), HARC_OK);
    return reader;
}

static harc_selection only(const char *const *path)
{
    harc_selection selection = HARC_INIT(harc_selection);
    selection.patterns = path;
    selection.pattern_count = 1;
    return selection;
}

static int count_down(void *context, const harc_entry *entry)
{
    size_t *left = context;
    return !entry->path || (*left)-- == 0;
}

static void assert_member(harc_reader *reader, const char *path, size_t size)
{
    struct store member = {.step = 70001};
    const harc_stream out = store_for_writing(&member);
    const harc_selection selection = only(&path);
    assert_int_equal(harc_extract_to_stream(reader, &selection, &out), HARC_OK);
    assert_int_equal(member.bytes.size, size);
    assert_true(memcmp(buffer_text(&member.bytes), content, size) == 0);
    buffer_free(&member.bytes);
}

static void assert_range(harc_reader *reader, const char *path, uint64_t offset, size_t size,
                         size_t expected)
{
    uint8_t *data = malloc(size + 1);
    size_t got = SIZE_MAX;
    const harc_status status = harc_read_range(reader, path, offset, data, size, &got);
    const bool right = got == expected && (!got || memcmp(data, content + offset, got) == 0);
    free(data);
    assert_int_equal(status, HARC_OK);
    assert_int_equal(got, expected);
    assert_true(right);
}

static void short_reads_give_the_same_member(void **state)
{
    (void)state;
    archive.step = 997;
    struct notes notes = {0};
    for (int by_ranges = 0; by_ranges < 2; by_ranges++) {
        harc_reader *reader =
            open_reader(by_ranges ? store_by_ranges(&archive) : store_as_pipe(&archive), &notes);
        assert_member(reader, "large", LARGE);
        harc_reader_free(reader);
    }
}

static void ranges_are_exact_at_every_edge(void **state)
{
    (void)state;
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_by_ranges(&archive), &notes);
    const size_t block = harc_block_size();
    assert_range(reader, "large", 0, 1, 1);
    assert_range(reader, "large", block - 2 * SMALL, 4 * SMALL, 4 * SMALL);
    assert_range(reader, "large", 5, 2 * block + 9, 2 * block + 9);
    assert_range(reader, "large", LARGE - 10, 100, 10);
    assert_range(reader, "large", LARGE, 100, 0);
    assert_range(reader, "large", UINT64_MAX - 5, 100, 0);
    assert_range(reader, "large", 7, 0, 0);
    assert_range(reader, "empty", 0, 100, 0);
    assert_range(reader, "z", 10, SMALL, SMALL - 10);

    char byte;
    size_t got = 1;
    assert_int_equal(harc_read_range(reader, "l*", 0, &byte, 1, &got), HARC_NOT_FOUND);
    assert_int_equal(got, 0);
    assert_holds(notes.message, "l*");
    assert_range(reader, "a", 0, 1, 1);
    harc_reader_free(reader);

    reader = open_reader(store_as_pipe(&archive), &notes);
    assert_range(reader, "large", 9 * MIB, 100, 100);
    harc_reader_free(reader);
}

static void only_what_is_needed_is_read(void **state)
{
    (void)state;
    enum { INDEX = 256 << 10 };
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_by_ranges(&archive), &notes);
    size_t left = ENTRIES;
    assert_int_equal(harc_list(reader, NULL, count_down, &left), HARC_OK);
    assert_int_equal(left, 0);
    assert_in_range(archive.bytes_read, 1, INDEX);

    archive.bytes_read = 0;
    assert_member(reader, "a", SMALL);
    assert_in_range(archive.bytes_read, SMALL, harc_block_size() + INDEX);

    archive.bytes_read = 0;
    assert_range(reader, "large", 10 * MIB, 100, 100);
    assert_in_range(archive.bytes_read, 100, harc_block_size() + INDEX);
    harc_reader_free(reader);
}

static void a_pipe_serves_one_call(void **state)
{
    (void)state;
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_as_pipe(&archive), &notes);
    const harc_info *info;
    assert_int_equal(harc_describe(reader, &info), HARC_OK);
    assert_int_equal(info->entries, ENTRIES);
    assert_int_equal(info->content_bytes, LARGE + SMALL);
    assert_int_equal(info->archive_bytes, archive.bytes.size);
    assert_int_equal(harc_test(reader, NULL), HARC_INVALID);
    assert_holds(notes.message, "the store");
    harc_reader_free(reader);
}

static void a_failed_read_is_not_the_end(void **state)
{
    (void)state;
    archive.fail_at = 9 * MIB;
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_as_pipe(&archive), &notes);
    assert_int_equal(harc_test(reader, NULL), HARC_IO_ERROR);
    assert_holds(notes.message, "Input/output error");
    harc_reader_free(reader);
}

static void progress_rises_to_the_totals(void **state)
{
    (void)state;
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_by_ranges(&archive), &notes);
    assert_int_equal(harc_test(reader, NULL), HARC_OK);
    harc_reader_free(reader);
    assert_true(notes.progress_calls >= 4);
    assert_false(notes.went_back);
    assert_int_equal(notes.entries, ENTRIES);
    assert_int_equal(notes.last.entries, ENTRIES);
    assert_int_equal(notes.last.content_bytes, LARGE + SMALL);
    assert_true(notes.last.fraction > 0.99 && notes.last.fraction <= 1);
}

static void a_cancelled_extraction_leaves_no_half_file(void **state)
{
    (void)state;
    char folder[] = "library-XXXXXX";
    assert_non_null(mkdtemp(folder));
    struct notes notes = {.cancel_at = 2};
    harc_reader *reader = open_reader(store_by_ranges(&archive), &notes);
    harc_extract_options options = HARC_INIT(harc_extract_options);
    options.directory = folder;
    const char *path = "large";
    const harc_selection selection = only(&path);
    assert_int_equal(harc_extract(reader, &selection, &options), HARC_CANCELLED);
    assert_int_equal(rmdir(folder), 0);

    size_t left = 1;
    assert_int_equal(harc_list(reader, NULL, count_down, &left), HARC_CANCELLED);
    assert_int_equal(left, SIZE_MAX);
    assert_member(reader, "a", SMALL);
    harc_reader_free(reader);
}

static void structs_of_other_versions(void **state)
{
    (void)state;
    struct notes notes = {0};
    harc_reader *reader = open_reader(store_by_ranges(&archive), &notes);
    size_t left = SIZE_MAX;

    struct {
        harc_selection known;
        uint64_t added;
    } later = {{.struct_size = sizeof later}, 0};
    assert_int_equal(harc_list(reader, &later.known, count_down, &left), HARC_OK);
    later.added = 1;
    assert_int_equal(harc_list(reader, &later.known, count_down, &left), HARC_INVALID);

    const harc_selection earlier = {.struct_size = offsetof(harc_selection, max_size),
                                    .max_size = 1};
    assert_int_equal(harc_test(reader, &earlier), HARC_OK);
    const harc_selection unsized = {0};
    assert_int_equal(harc_test(reader, &unsized), HARC_INVALID);

    harc_extract_options options = HARC_INIT(harc_extract_options);
    options.flags = (uint64_t)1 << 63;
    assert_int_equal(harc_compare(reader, NULL, &options), HARC_INVALID);
    harc_reader_free(reader);

    harc_stream no_callback = store_for_writing(&archive);
    assert_int_equal(harc_reader_open(&reader, &no_callback, NULL, NULL), HARC_INVALID);
    assert_null(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(short_reads_give_the_same_member, mend_store),
        cmocka_unit_test(ranges_are_exact_at_every_edge),
        cmocka_unit_test(only_what_is_needed_is_read),
        cmocka_unit_test(a_pipe_serves_one_call),
        cmocka_unit_test_teardown(a_failed_read_is_not_the_end, mend_store),
        cmocka_unit_test(progress_rises_to_the_totals),
        cmocka_unit_test(a_cancelled_extraction_leaves_no_half_file),
        cmocka_unit_test(structs_of_other_versions),
    };
    return cmocka_run_group_tests(tests, make_archive, free_archive);
}
