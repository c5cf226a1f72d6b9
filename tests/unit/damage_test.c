/* Damages a small archive at every offset, in every way, and reads it as a file and as a pipe. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <dirent.h>
#include <fcntl.h>
#include <harc/harc.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FILES = 6, MOST = 4096, PIECE = 90, DROPPED = 7 };

struct bytes {
    uint8_t data[MOST];
    size_t size;
    size_t position;
};

static struct bytes archive; /* Without parity. */
static struct bytes with_parity;
static char contents[FILES][PIECE];
static char folder[256];
static char said[1 << 14];

static int64_t put(void *context, const void *data, size_t size)
{
    struct bytes *bytes = context;
    assert_true(bytes->size + size <= MOST);
    memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
    return (int64_t)size;
}

static int64_t get_at(void *context, void *data, size_t size, uint64_t offset)
{
    const struct bytes *bytes = context;
    size = size < bytes->size - offset ? size : (size_t)(bytes->size - offset);
    memcpy(data, bytes->data + offset, size);
    return (int64_t)size;
}

static int64_t get(void *context, void *data, size_t size)
{
    struct bytes *bytes = context;
    const int64_t count = get_at(bytes, data, size < 13 ? size : 13, bytes->position);
    bytes->position += (size_t)count;
    return count;
}

static void hear(void *context, const harc_message *message)
{
    (void)context;
    const size_t used = strlen(said);
    snprintf(said + used, sizeof said - used, "%s: %s\n", message->path ? message->path : "",
             message->text);
}

/* Two groups, each with two files in a zstd block and one in a stored block. */
static void make_archive(struct bytes *bytes, uint64_t flags)
{
    const harc_stream out = {sizeof out, HARC_STREAM_CALLBACKS, .context = bytes, .write = put};
    const char *const rule = "[25]=store";
    const harc_write_options options = {sizeof options,        .threads = 1,
                                        .codec = "zstd",       .codec_rules = &rule,
                                        .codec_rule_count = 1, .flags = flags};
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, NULL), HARC_OK);
    for (int file = 0; file < FILES; file++) {
        for (int at = 0; at < PIECE; at++)
            contents[file][at] = (char)('a' + file + at % 7);
        const char name[] = {(char)('0' + file), 0};
        const harc_entry entry = {sizeof entry, name, HARC_FILE, .size = PIECE, .mode = 0644};
        assert_int_equal(harc_add_memory(writer, &entry, contents[file]), HARC_OK);
        if (file == 2)
            assert_int_equal(harc_add_paths(writer, NULL, 0, NULL), HARC_OK);
    }
    assert_int_equal(harc_writer_finish(writer), HARC_OK);
    harc_writer_free(writer);
}

static int make_archives(void **state)
{
    (void)state;
    make_archive(&archive, HARC_WRITE_NO_PARITY);
    make_archive(&with_parity, 0);
    const char *temporary = getenv("HARC_RUN_DIR");
    snprintf(folder, sizeof folder, "%s/damage-XXXXXX", temporary ? temporary : "/tmp");
    return mkdtemp(folder) ? 0 : -1;
}

static int remove_folder(void **state)
{
    (void)state;
    return rmdir(folder);
}

static harc_reader *open_archive(struct bytes *bytes, bool seekable)
{
    const harc_stream in = {sizeof in,
                            HARC_STREAM_CALLBACKS,
                            .name = "archive",
                            .context = bytes,
                            .read = get,
                            .read_at = seekable ? get_at : NULL,
                            .length = bytes->size};
    const harc_read_options options = {sizeof options, .threads = 1};
    const harc_monitor monitor = {sizeof monitor, .message = hear};
    harc_reader *reader;
    bytes->position = 0;
    said[0] = '\0';
    assert_int_equal(harc_reader_open(&reader, &in, &options, &monitor), HARC_OK);
    return reader;
}

static harc_status read_archive(struct bytes *bytes, bool seekable, bool extract)
{
    const harc_extract_options where = {sizeof where, .directory = folder};
    harc_reader *reader = open_archive(bytes, seekable);
    const harc_status status =
        extract ? harc_extract(reader, NULL, &where) : harc_test(reader, NULL);
    harc_reader_free(reader);
    return status;
}

/* Checks and removes what was extracted. Returns a bit for each file. */
static unsigned collect(void)
{
    unsigned found = 0;
    DIR *listing = opendir(folder);
    assert_non_null(listing);
    for (const struct dirent *name; listing && (name = readdir(listing));) {
        if (strcmp(name->d_name, ".") == 0 || strcmp(name->d_name, "..") == 0)
            continue;
        const int file = name->d_name[0] - '0';
        assert_true(file >= 0 && file < FILES && !name->d_name[1]);
        char content[PIECE + 1];
        const int fd = openat(dirfd(listing), name->d_name, O_RDONLY);
        assert_int_equal(read(fd, content, sizeof content), PIECE);
        assert_memory_equal(content, contents[file], PIECE);
        close(fd);
        assert_int_equal(unlinkat(dirfd(listing), name->d_name, 0), 0);
        found |= 1U << file;
    }
    if (listing)
        closedir(listing);
    return found;
}

/* A file and a pipe must give back the same files. Returns how many. */
static int survivors(struct bytes *bytes, bool names_losses)
{
    unsigned found[2];
    for (int seekable = 0; seekable < 2; seekable++) {
        const harc_status status = read_archive(bytes, seekable, false);
        assert_true(status == HARC_PARTIAL || status == HARC_DAMAGED ||
                    (status == HARC_NOT_ARCHIVE && bytes->size == 0));
        assert_string_not_equal(said, "");
        assert_int_equal(read_archive(bytes, seekable, true), status);
        found[seekable] = collect();
        for (int file = 0; names_losses && file < FILES; file++) {
            char line[16];
            snprintf(line, sizeof line, "\n%d: lost", file);
            assert_int_equal(strstr(said, line) == NULL, found[seekable] >> file & 1);
        }
    }
    assert_int_equal(found[0], found[1]);
    return __builtin_popcount(found[0]);
}

static void the_whole_archive_is_silent(void **state)
{
    (void)state;
    for (int seekable = 0; seekable < 2; seekable++) {
        assert_int_equal(read_archive(&archive, seekable, true), HARC_OK);
        assert_string_equal(said, "");
        assert_int_equal(collect(), (1 << FILES) - 1);
    }
}

static void a_flipped_bit_costs_at_most_its_block(void **state)
{
    (void)state;
    for (size_t at = 0; at < archive.size; at++) {
        struct bytes damaged = archive;
        damaged.data[at] ^= (uint8_t)(1 << at % 8);
        assert_true(survivors(&damaged, true) >= FILES - 2);
    }
}

static void a_cut_keeps_all_before_it(void **state)
{
    (void)state;
    int before = 0;
    for (struct bytes cut = {0}; cut.size < archive.size; cut.size++) {
        const int count = survivors(&cut, false);
        assert_true(count >= before);
        assert_true(cut.size == 0 || strstr(said, "truncated"));
        before = count;
        cut.data[cut.size] = archive.data[cut.size];
    }
    assert_int_equal(before, FILES);
}

static void a_dropped_range_costs_at_most_its_group(void **state)
{
    (void)state;
    for (size_t at = 0; at + DROPPED <= archive.size; at += 3) {
        struct bytes damaged = archive;
        damaged.size -= DROPPED;
        memmove(damaged.data + at, archive.data + at + DROPPED, damaged.size - at);
        assert_true(survivors(&damaged, true) >= FILES - 3);
    }
}

static void added_bytes_cost_at_most_their_group(void **state)
{
    (void)state;
    for (size_t at = 0; at <= archive.size; at += 3) {
        struct bytes damaged = archive;
        memmove(damaged.data + at + DROPPED, archive.data + at, archive.size - at);
        memset(damaged.data + at, '?', DROPPED);
        damaged.size += DROPPED;
        assert_true(survivors(&damaged, true) >= FILES - 3);
    }
}

static void assert_repaired(struct bytes *damaged, bool seekable)
{
    struct bytes repaired = {0};
    const harc_stream out = {sizeof out, HARC_STREAM_CALLBACKS, .context = &repaired, .write = put};
    const harc_write_options options = {sizeof options, .threads = 1};
    harc_reader *reader = open_archive(damaged, seekable);
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, NULL), HARC_OK);
    assert_int_equal(harc_repair(writer, reader), HARC_PARTIAL);
    assert_int_equal(harc_writer_finish(writer), HARC_PARTIAL);
    harc_writer_free(writer);
    harc_reader_free(reader);
    assert_int_equal(repaired.size, with_parity.size);
    assert_memory_equal(repaired.data, with_parity.data, with_parity.size);
}

static void assert_healed(struct bytes *damaged, size_t at)
{
    assert_int_equal(read_archive(damaged, true, false), HARC_PARTIAL);
    if (!strstr(said, "all of the damage can be healed"))
        fail_msg("at %zu of %zu: %s", at, damaged->size, said);
    assert_int_equal(read_archive(damaged, true, true), HARC_PARTIAL);
    assert_string_equal(strchr(said, '\n'), "\n");
    assert_int_equal(collect(), (1 << FILES) - 1);
    assert_repaired(damaged, at % 2 == 0);
}

static void parity_heals_any_flipped_dropped_or_added_bytes(void **state)
{
    (void)state;
    for (size_t at = 0; at < with_parity.size; at++) {
        struct bytes damaged = with_parity;
        const size_t rest = with_parity.size - at;
        if (at % 3 == 0) {
            damaged.data[at] ^= (uint8_t)(1 << at % 8);
        } else if (at % 3 == 1) {
            const size_t dropped = rest < DROPPED ? rest : DROPPED;
            memmove(damaged.data + at, with_parity.data + at + dropped, rest - dropped);
            damaged.size -= dropped;
        } else {
            memmove(damaged.data + at + DROPPED, with_parity.data + at, rest);
            memset(damaged.data + at, '?', DROPPED);
            damaged.size += DROPPED;
        }
        assert_healed(&damaged, at);
    }
}

static void each_call_on_a_reader_reports_what_it_heals(void **state)
{
    (void)state;
    struct bytes damaged = with_parity;
    damaged.data[0] ^= 1;
    harc_reader *reader = open_archive(&damaged, true);
    for (int call = 0; call < 3; call++) {
        char content[PIECE];
        size_t got;
        assert_int_equal(harc_test(reader, NULL), HARC_PARTIAL);
        assert_int_equal(harc_read_range(reader, "4", 0, content, PIECE, &got), HARC_PARTIAL);
        assert_memory_equal(content, contents[4], PIECE);
    }
    harc_reader_free(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_whole_archive_is_silent),
        cmocka_unit_test(a_flipped_bit_costs_at_most_its_block),
        cmocka_unit_test(a_cut_keeps_all_before_it),
        cmocka_unit_test(a_dropped_range_costs_at_most_its_group),
        cmocka_unit_test(added_bytes_cost_at_most_their_group),
        cmocka_unit_test(parity_heals_any_flipped_dropped_or_added_bytes),
        cmocka_unit_test(each_call_on_a_reader_reports_what_it_heals),
    };
    return cmocka_run_group_tests(tests, make_archives, remove_folder);
}
