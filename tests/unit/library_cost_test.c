/* How often reading goes back to a block, counted in the bytes that it asks of the archive. The
 * content is larger than the cache of one thread. */
#include "tests/unit/library_rig.h"

#include "io/fdio.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FILES = 512, FILE_SIZE = 128 << 10, SIZE = FILES * FILE_SIZE };

static const char *const IDENTITY =
    "AGE-SECRET-KEY-1GFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPQ4EGAEX";
static const char *const RECIPIENT =
    "age1zvkyg2lqzraa2lnjvqej32nkuu0ues2s82hzrye869xeexvn73equnujwj";

static uint8_t *content;
static char path[300];

struct kind {
    const char *codec;
    bool is_encrypted;
};

static harc_read_options read_options(struct kind kind)
{
    harc_read_options options = HARC_INIT(harc_read_options);
    options.threads = 1;
    options.identities = &IDENTITY;
    options.identity_count = kind.is_encrypted;
    return options;
}

static void add_snapshot(struct kind kind, void (*add)(harc_writer *writer, size_t step),
                         size_t step)
{
    const harc_read_options reading = read_options(kind);
    harc_stream out = HARC_INIT(harc_stream);
    out.name = path;
    harc_write_options options = HARC_INIT(harc_write_options);
    options.flags = HARC_WRITE_APPEND | HARC_WRITE_NO_PARITY | HARC_WRITE_NO_SCRUB;
    options.codec = kind.codec;
    options.recipients = &RECIPIENT;
    options.recipient_count = kind.is_encrypted;
    options.read_options = &reading;
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, NULL), HARC_OK);
    add(writer, step);
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    harc_writer_free(writer);
}

/* Moves the archive into the store. */
static harc_reader *open_counted(struct store *store, struct kind kind)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    assert_true(fd_read_rest(fd, &store->bytes, SIZE_MAX));
    fd_drop(fd);
    unlink(path);
    const harc_stream in = store_by_ranges(store);
    const harc_read_options options = read_options(kind);
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, &options, NULL), HARC_OK);
    return reader;
}

/* An odd step gives each part of the content once. */
static const uint8_t *part_at(size_t place, size_t step)
{
    return content + place * step % FILES * FILE_SIZE;
}

static void add_files(harc_writer *writer, size_t step)
{
    for (size_t place = 0; place < FILES; place++) {
        char name[16];
        snprintf(name, sizeof name, "%04zu", place);
        const harc_entry entry = file_entry(name, FILE_SIZE);
        assert_int_equal(harc_add_memory(writer, &entry, part_at(place, step)), HARC_OK);
    }
}

static void assert_renamed_files_restore(struct kind kind)
{
    enum { SCATTERING = 97 };
    add_snapshot(kind, add_files, 1);
    add_snapshot(kind, add_files, SCATTERING);
    struct store store = {0};
    struct store restored = {0};
    harc_reader *reader = open_counted(&store, kind);
    const harc_stream out = store_for_writing(&restored);
    assert_int_equal(harc_extract_to_stream(reader, NULL, &out), HARC_OK);
    assert_in_range(store.bytes.size, 0, SIZE + SIZE / 50);
    assert_in_range(store.bytes_read, 0, store.bytes.size * 5 / 2);
    assert_int_equal(restored.bytes.size, SIZE);
    for (size_t at = 0; at < FILES; at++)
        assert_true(
            memcmp(restored.bytes.data + at * FILE_SIZE, part_at(at, SCATTERING), FILE_SIZE) == 0);
    harc_reader_free(reader);
    buffer_free(&store.bytes);
    buffer_free(&restored.bytes);
}

static void renamed_files_cost_two_readings_at_most(void **unused)
{
    (void)unused;
    assert_renamed_files_restore((struct kind){"zstd:level=1", false});
    assert_renamed_files_restore((struct kind){"zstd:level=1", true});
    assert_renamed_files_restore((struct kind){"store", false});
}

static void add_changed_image(harc_writer *writer, size_t step)
{
    for (size_t at = 0; at < SIZE; at += 2 << 20)
        memset(content + at + step * 100000, 0xFF, 100);
    const harc_entry entry = file_entry("image", SIZE);
    assert_int_equal(harc_add_memory(writer, &entry, content), HARC_OK);
}

static void a_file_that_changes_a_little_is_not_decoded_for_each_snapshot(void **unused)
{
    (void)unused;
    const struct kind kind = {"zstd:level=1", false};
    for (size_t step = 0; step < 5; step++)
        add_snapshot(kind, add_changed_image, step);
    struct store store = {0};
    harc_reader *reader = open_counted(&store, kind);
    assert_int_equal(harc_test(reader, NULL), HARC_OK);
    assert_in_range(store.bytes.size, 0, SIZE);
    assert_in_range(store.bytes_read, store.bytes.size, store.bytes.size * 5 / 2);
    harc_reader_free(reader);
    buffer_free(&store.bytes);
}

int main(void)
{
    snprintf(path, sizeof path, "%s/harc-cost-%d.harc", temporary_folder(), (int)getpid());
    content = noise(SIZE, 1);
    for (size_t at = 0; at < SIZE; at++)
        content[at] &= 0x0F;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(renamed_files_cost_two_readings_at_most),
        cmocka_unit_test(a_file_that_changes_a_little_is_not_decoded_for_each_snapshot),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    free(content);
    return failures;
}
