/* Single entries through the public API: from many threads, with damage, and in other formats. */
#include "tests/unit/library_rig.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FILES = 8, FILE_SIZE = 64 << 10, ROUNDS = 40, DAMAGED_FILE = 3 };

static uint8_t *content; /* File n has the n-th FILE_SIZE bytes. */

static const uint8_t *content_of(size_t number)
{
    return content + number * FILE_SIZE;
}

/* The files are named "0", "1"..., and "link" is a hard link to the last. */
static void write_archive(struct store *store, harc_write_options options)
{
    const harc_stream out = store_for_writing(store);
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, NULL), HARC_OK);
    char name[] = "0";
    for (size_t number = 0; number < FILES; number++) {
        name[0] = (char)('0' + number);
        const harc_entry entry = file_entry(name, FILE_SIZE);
        assert_int_equal(harc_add_memory(writer, &entry, content_of(number)), HARC_OK);
    }
    harc_entry link = file_entry("link", 0);
    link.type = HARC_HARDLINK;
    link.link = name;
    assert_int_equal(harc_add_memory(writer, &link, NULL), HARC_OK);
    harc_entry folder = file_entry("place", 0);
    folder.type = HARC_DIRECTORY;
    assert_int_equal(harc_add_memory(writer, &folder, NULL), HARC_OK);
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    harc_writer_free(writer);
}

struct opened {
    harc_reader *reader;
    harc_index *index;
};

static struct opened open_archive(harc_stream in)
{
    struct opened opened;
    assert_int_equal(harc_reader_open(&opened.reader, &in, NULL, NULL), HARC_OK);
    assert_int_equal(harc_index_open(opened.reader, &opened.index), HARC_OK);
    return opened;
}

static void close_archive(struct opened opened, struct store *store)
{
    harc_index_free(opened.index);
    harc_reader_free(opened.reader);
    buffer_free(&store->bytes);
}

/* cmocka's checks are for the main thread, so the others only count. */
struct worker {
    pthread_t thread;
    harc_index *index;
    size_t number;
    size_t right;    /* Reads that gave the bytes, without a message. */
    size_t reported; /* Reads that failed as damaged, with a message. */
};

static void *read_own_file(void *argument)
{
    struct worker *worker = argument;
    const char name[] = {(char)('0' + worker->number), '\0'};
    uint8_t data[FILE_SIZE];
    for (size_t round = 0; round < ROUNDS; round++) {
        struct notes notes = {0};
        const harc_monitor monitor = monitor_into(&notes);
        const size_t offset = round % 2 * round * 1000;
        harc_file *file;
        size_t got;
        if (harc_file_open(worker->index, name, &file, &monitor) != HARC_OK)
            continue;
        const harc_status status =
            harc_file_read_at(file, offset, data, sizeof data, &got, &monitor);
        harc_file_close(file);
        if (status == HARC_OK && !*notes.message && got == FILE_SIZE - offset &&
            memcmp(data, content_of(worker->number) + offset, got) == 0)
            worker->right++;
        if (status == HARC_DAMAGED && got == 0 && notes.message[0] == name[0])
            worker->reported++;
    }
    return NULL;
}

/* Two threads read each file. */
static void assert_threads_read(harc_index *index, size_t damaged)
{
    struct worker workers[2 * FILES];
    const size_t count = sizeof workers / sizeof *workers;
    for (size_t at = 0; at < count; at++) {
        workers[at] = (struct worker){.index = index, .number = at % FILES};
        assert_int_equal(pthread_create(&workers[at].thread, NULL, read_own_file, &workers[at]), 0);
    }
    for (size_t at = 0; at < count; at++)
        pthread_join(workers[at].thread, NULL);
    for (size_t at = 0; at < count; at++)
        assert_int_equal(at % FILES == damaged ? workers[at].reported : workers[at].right, ROUNDS);
}

static void damage_fails_only_the_calls_that_meet_it(void **unused)
{
    (void)unused;
    struct store store = {0};
    harc_write_options options = HARC_INIT(harc_write_options);
    options.codec = "store";
    options.block_size = FILE_SIZE;
    options.flags = HARC_WRITE_NO_PARITY;
    write_archive(&store, options);
    uint8_t *byte = memmem(store.bytes.data, store.bytes.size, content_of(DAMAGED_FILE), 100);
    assert_non_null(byte);
    *byte ^= 1;
    const struct opened opened = open_archive(store_by_ranges(&store));
    assert_true(harc_index_seeks(opened.index));
    assert_threads_read(opened.index, DAMAGED_FILE);
    *byte ^= 1; /* What failed was not kept. */
    assert_threads_read(opened.index, FILES);
    close_archive(opened, &store);
}

static void threads_share_a_block_that_is_decoded_in_part(void **unused)
{
    (void)unused;
    for (uint64_t flags = 0; flags <= HARC_WRITE_DEDUP; flags += HARC_WRITE_DEDUP) {
        struct store store = {0};
        harc_write_options options = HARC_INIT(harc_write_options);
        options.codec = "zstd";
        options.flags = flags;
        write_archive(&store, options);
        const struct opened opened = open_archive(store_by_ranges(&store));
        assert_threads_read(opened.index, FILES);
        assert_in_range(store.bytes_read, 0, 3 * store.bytes.size);
        close_archive(opened, &store);
    }
}

static void assert_entries_open(harc_index *index)
{
    harc_file *file;
    uint8_t data[10];
    size_t got;
    assert_int_equal(harc_file_open(index, "./link", &file, NULL), HARC_OK);
    assert_int_equal(harc_file_stat(file)->type, HARC_FILE);
    assert_int_equal(harc_file_stat(file)->size, FILE_SIZE);
    assert_int_equal(harc_file_read_at(file, FILE_SIZE - 4, data, sizeof data, &got, NULL),
                     HARC_OK);
    assert_int_equal(got, 4);
    assert_memory_equal(data, content_of(FILES) - 4, 4);
    assert_int_equal(harc_file_read_at(file, UINT64_MAX, data, sizeof data, &got, NULL), HARC_OK);
    assert_int_equal(got, 0);
    harc_file_close(file);

    assert_int_equal(harc_file_open(index, "place", &file, NULL), HARC_OK);
    assert_int_equal(harc_file_stat(file)->type, HARC_DIRECTORY);
    assert_int_equal(harc_file_read_at(file, 0, data, sizeof data, &got, NULL), HARC_INVALID);
    harc_file_close(file);

    assert_int_equal(harc_file_open(index, "absent", &file, NULL), HARC_NOT_FOUND);
    assert_null(file);
}

static void each_format_opens_alike_even_from_a_pipe(void **unused)
{
    (void)unused;
    static const char *const formats[] = {"harc", "tar"};
    for (size_t at = 0; at < sizeof formats / sizeof *formats; at++) {
        struct store store = {0};
        harc_write_options options = HARC_INIT(harc_write_options);
        options.format = formats[at];
        write_archive(&store, options);
        const struct opened opened = open_archive(store_as_pipe(&store));
        assert_int_equal(harc_index_seeks(opened.index), at == 0);
        assert_entries_open(opened.index);
        assert_threads_read(opened.index, FILES);
        close_archive(opened, &store);
    }
}

int main(void)
{
    content = noise((size_t)FILES * FILE_SIZE, 1);
    for (size_t at = 0; at < (size_t)FILES * FILE_SIZE; at++)
        content[at] &= 0x3F;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damage_fails_only_the_calls_that_meet_it),
        cmocka_unit_test(threads_share_a_block_that_is_decoded_in_part),
        cmocka_unit_test(each_format_opens_alike_even_from_a_pipe),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    free(content);
    return failures;
}
