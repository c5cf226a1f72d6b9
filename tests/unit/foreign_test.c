/* The foreign formats at the level of pieces: what a command line cannot easily bring about, and
 * damage at every offset. */
#include "base/hash.h"
#include "foreign_rig.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static const char *const all_formats[] = {"tar",     "tar.gz", "tar.bz2", "tar.xz", "tar.zst",
                                          "tar.lz4", "zip",    "7z",      "cpio",   NULL};
static const char *const containers[] = {"tar", "zip", "7z", "cpio", NULL};

static int set_up(void **state)
{
    struct rig *rig = *state = malloc(sizeof *rig);
    if (rig)
        rig_init(rig);
    return !rig;
}

static int tear_down(void **state)
{
    rig_free(*state);
    free(*state);
    return 0;
}

static void assert_said(const struct rig *rig, const char *text)
{
    if (!strstr(buffer_text(&rig->messages), text))
        fail_msg("'%s' is not in: %s", text, buffer_text(&rig->messages));
}

static struct item piece(const char *path, uint64_t size, uint64_t offset, size_t length)
{
    return (struct item){
        .entry = {.path = path, .type = HARC_FILE, .size = size, .mode = 0640, .mtime = 1000000000},
        .first = offset == 0,
        .last = offset + length == size,
        .offset = offset,
        .length = length};
}

static void add_file(struct rig *rig, const char *path, const char *text)
{
    rig_commit(rig, piece(path, strlen(text), 0, strlen(text)), text);
}

static void add_link(struct rig *rig, const char *path, const char *target)
{
    struct item link = piece(path, 0, 0, 0);
    link.entry.type = HARC_HARDLINK;
    link.entry.link = target;
    rig_commit(rig, link, NULL);
}

static void read_back(struct rig *rig, size_t count)
{
    assert_int_equal(rig_read(rig, rig->archive.data, rig->archive.size, ACCESS_RANDOM, true),
                     HARC_OK);
    assert_int_equal(RIG_COUNT(rig), count);
}

static void assert_file(const struct rig *rig, const char *path, const void *data, size_t size)
{
    for (size_t at = 0; at < RIG_COUNT(rig); at++) {
        const struct seen *seen = &RIG_SEEN(rig)[at];
        if (strcmp(seen->entry.path, path) == 0) {
            assert_int_equal(seen->entry.size, size);
            assert_int_equal(seen->hash, hash_bytes(data, size));
            return;
        }
    }
    fail_msg("%s is missing", path);
}

static void write_sample(struct rig *rig, const char *format)
{
    rig_start(rig, format);
    add_file(rig, "one", "the first file");
    add_file(rig, "two", "and the second");
    assert_int_equal(rig_finish(rig), HARC_OK);
}

static void assert_sample(const struct rig *rig)
{
    assert_int_equal(RIG_COUNT(rig), 2);
    assert_file(rig, "one", "the first file", 14);
    assert_file(rig, "two", "and the second", 14);
}

static void short_reads_change_nothing(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = all_formats; *format; format++) {
        write_sample(rig, *format);
        assert_int_equal(rig_read(rig, rig->archive.data, rig->archive.size, ACCESS_TRICKLE, true),
                         HARC_OK);
        assert_sample(rig);
    }
}

static void a_cut_at_any_offset_is_reported(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = all_formats; *format; format++) {
        write_sample(rig, *format);
        for (size_t size = 0; size < rig->archive.size; size++) {
            const harc_status status = rig_read(rig, rig->archive.data, size,
                                                size % 3 ? ACCESS_RANDOM : ACCESS_PIPE, size % 2);
            /* Later versions of libarchive do without the zeros that pad a cpio's trailer. */
            if (status == HARC_OK && strcmp(*format, "cpio") == 0 && rig->archive.size - size < 4) {
                assert_int_equal(RIG_COUNT(rig), 2);
                continue;
            }
            if (status != HARC_PARTIAL && status != HARC_DAMAGED && status != HARC_NOT_ARCHIVE)
                fail_msg("%s cut to %zu of %zu bytes: status %d: %s", *format, size,
                         rig->archive.size, status, buffer_text(&rig->messages));
            assert_true(status == HARC_NOT_ARCHIVE || rig->messages.size > 0);
        }
    }
}

/* Plain tar and cpio have no checksum of the content. */
static void a_flipped_bit_is_reported_or_harmless(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = all_formats; *format; format++) {
        if (strcmp(*format, "tar") == 0 || strcmp(*format, "cpio") == 0)
            continue;
        write_sample(rig, *format);
        for (size_t at = 0; at < rig->archive.size; at++) {
            const uint8_t bit = (uint8_t)(1U << at % 8);
            rig->archive.data[at] ^= bit;
            if (rig_read(rig, rig->archive.data, rig->archive.size, ACCESS_RANDOM, true) == HARC_OK)
                assert_sample(rig);
            rig->archive.data[at] ^= bit;
        }
    }
}

static void a_file_of_unknown_size_is_written_whole(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = containers; *format; format++) {
        rig_start(rig, *format);
        for (uint64_t offset = 0; offset < 9; offset += 3) {
            struct item item = piece("file", 9, offset, 3);
            item.size_unknown = true;
            item.entry.size = 0;
            rig_commit(rig, item, &"abcdefghi"[offset]);
        }
        add_file(rig, "after", "x");
        assert_int_equal(rig_finish(rig), HARC_OK);
        read_back(rig, 2);
        assert_file(rig, "file", "abcdefghi", 9);
    }
}

static void a_file_that_ends_early_is_filled_up_and_reported(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = containers; *format; format++) {
        rig_start(rig, *format);
        rig_commit(rig, piece("file", 8, 0, 3), "abc");
        rig_commit(rig, piece("file", 4, 3, 1), "d");
        add_file(rig, "after", "x");
        assert_int_equal(rig_finish(rig), HARC_PARTIAL);
        assert_said(rig, "ended 4 bytes early");
        read_back(rig, 2);
        assert_file(rig, "file", "abcd\0\0\0\0", 8);
        assert_file(rig, "after", "x", 1);
    }
}

static void a_file_longer_than_its_header_fails(void **state)
{
    struct rig *rig = *state;
    rig_start(rig, "tar");
    rig_commit(rig, piece("file", 4, 0, 3), "abc");
    rig_commit(rig, piece("file", 6, 3, 3), "def");
    assert_int_equal(rig_finish(rig), HARC_DAMAGED);
    assert_said(rig, "longer than its header");
}

static struct item lost(struct item item)
{
    item_lose(&item, HARC_IO_ERROR, "lost");
    item.entry_state = ENTRY_INCOMPLETE;
    return item;
}

static void a_fault_after_the_header_fails_and_leaves_no_whole_archive(void **state)
{
    struct rig *rig = *state;
    enum { SIZE = 1 << 19 };
    uint8_t *data = calloc(SIZE, 1);
    assert_non_null(data);
    for (const char *const *format = all_formats; *format; format++) {
        rig_start(rig, *format);
        rig_commit(rig, piece("file", SIZE + 1, 0, SIZE), data);
        rig_commit(rig, lost(piece("file", SIZE + 1, SIZE, 1)), NULL);
        assert_int_equal(rig_finish(rig), HARC_IO_ERROR);
        assert_said(rig, "cannot take that back");
        assert_int_not_equal(rig_read(rig, rig->archive.data, rig->archive.size, ACCESS_PIPE, true),
                             HARC_OK);
    }
    free(data);
}

static void a_fault_before_the_header_leaves_out_the_file_and_its_links(void **state)
{
    struct rig *rig = *state;
    for (const char *const *format = containers; *format; format++) {
        rig_start(rig, *format);
        struct item item = piece("small", 3, 0, 3);
        item.linkable = true;
        rig_commit(rig, lost(item), NULL);
        add_link(rig, "link", "small");
        if (strcmp(*format, "zip") != 0) {
            item = piece("held", 6, 0, 3);
            item.size_unknown = item.linkable = true;
            rig_commit(rig, item, "abc");
            rig_commit(rig, lost(piece("held", 6, 3, 3)), NULL);
        }
        add_file(rig, "after", "x");
        assert_int_equal(rig_finish(rig), HARC_PARTIAL);
        assert_said(rig, "a hard link to 'small', which is not in the archive");
        read_back(rig, 1);
        assert_file(rig, "after", "x", 1);
    }
}

/* The first hole is on no block's boundary, and the second ends the file. */
static void holes_in_several_pieces_keep_their_places(void **state)
{
    struct rig *rig = *state;
    enum { SIZE = 9000 };
    const uint8_t whole[SIZE] = {'a', 'b', [3002] = 'c', 'd'};
    for (const char *const *format = containers; *format; format++) {
        rig_start(rig, *format);
        struct item item = piece("file", SIZE, 0, 3);
        item.sparse = item.linkable = true;
        item.holes = &(struct hole){2, 3000};
        item.hole_count = 1;
        rig_commit(rig, item, "abc");
        item.first = false;
        item.last = true;
        item.offset = 3003;
        item.length = 1;
        item.holes = &(struct hole){3004, SIZE - 3004};
        rig_commit(rig, item, "d");
        add_link(rig, "link", "file");
        assert_int_equal(rig_finish(rig), HARC_OK);
        read_back(rig, 2);
        assert_file(rig, "file", whole, SIZE);
        if (strcmp(*format, "tar") == 0)
            assert_int_equal(RIG_SEEN(rig)->hole_bytes, (2560 - 512) + (SIZE - 3072));
        if (strcmp(*format, "zip") == 0 || strcmp(*format, "7z") == 0)
            assert_file(rig, "link", whole, SIZE);
        else
            assert_string_equal(RIG_SEEN(rig)[1].entry.link, "file");
    }
}

static void tar_keeps_times_around_1970_exactly(void **state)
{
    struct rig *rig = *state;
    static const struct {
        int64_t seconds;
        uint32_t fraction;
        const char *text;
    } times[] = {{-1, 750000000, "mtime=-0.25\n"},
                 {-2, 750000000, "mtime=-1.25\n"},
                 {-1, 0, "mtime=-1\n"},
                 {0, 250000000, "mtime=0.25\n"},
                 {-1, 1, "mtime=-0.999999999\n"},
                 {4294967296, 1, "mtime=4294967296.000000001\n"}};
    for (size_t at = 0; at < sizeof times / sizeof *times; at++) {
        rig_start(rig, "tar");
        struct item item = piece("\xC3\xA9 mtime=-1.5", 0, 0, 0);
        item.entry.mtime = times[at].seconds;
        item.entry.mtime_nsec = times[at].fraction;
        rig_commit(rig, item, NULL);
        assert_int_equal(rig_finish(rig), HARC_OK);
        assert_non_null(
            memmem(rig->archive.data, rig->archive.size, times[at].text, strlen(times[at].text)));
        read_back(rig, 1);
        assert_string_equal(RIG_SEEN(rig)->entry.path, item.entry.path);
        assert_int_equal(RIG_SEEN(rig)->entry.mtime, times[at].seconds);
        assert_int_equal(RIG_SEEN(rig)->entry.mtime_nsec, times[at].fraction);
    }
}

static void tar_keeps_xattrs_and_acls(void **state)
{
    struct rig *rig = *state;
    const harc_xattr xattrs[] = {{"user.a=b%\xC3\xA9", "\0\n", 2}, {"user.empty", NULL, 0}};
    struct item item = piece("folder", 0, 0, 0);
    item.entry.type = HARC_DIRECTORY;
    item.entry.mode = 0770;
    item.entry.xattrs = xattrs;
    item.entry.xattr_count = 2;
    item.entry.acl = "user::rwx,user:7:r--,group::r-x,group:8:rwx,mask::rwx,other::---";
    item.entry.default_acl = "user::rwx,group::---,other::r--";
    rig_start(rig, "tar");
    rig_commit(rig, item, NULL);
    assert_int_equal(rig_finish(rig), HARC_OK);
    read_back(rig, 1);
    const harc_entry *entry = &RIG_SEEN(rig)->entry;
    assert_int_equal(entry->mode, 0770);
    assert_string_equal(entry->acl, item.entry.acl);
    assert_string_equal(entry->default_acl, item.entry.default_acl);
    assert_int_equal(entry->xattr_count, 2);
    for (size_t at = 0; at < 2; at++) {
        assert_string_equal(entry->xattrs[at].name, xattrs[at].name);
        assert_int_equal(entry->xattrs[at].size, xattrs[at].size);
    }
    assert_memory_equal(entry->xattrs[0].value, "\0\n", 2);
}

static void tar_keeps_the_largest_ids_in_an_acl(void **state)
{
    struct rig *rig = *state;
    struct item item = piece("file", 0, 0, 0);
    item.entry.acl = "user::rw-,user:2147483648:r--,user:4294967294:-wx,group::r--,"
                     "group:3000000000:rw-,mask::rwx,other::---";
    rig_start(rig, "tar");
    rig_commit(rig, item, NULL);
    assert_int_equal(rig_finish(rig), HARC_OK);
    const char *named = item.entry.acl;
    assert_non_null(memmem(rig->archive.data, rig->archive.size, named, strlen(named)));
}

static void xattrs_too_large_for_a_tar_are_reported(void **state)
{
    struct rig *rig = *state;
    static const char value[64 << 10];
    char names[16][8];
    harc_xattr xattrs[16];
    for (size_t at = 0; at < 16; at++) {
        snprintf(names[at], sizeof names[at], "user.%zx", at);
        xattrs[at] = (harc_xattr){names[at], value, sizeof value};
    }
    for (size_t count = 15; count <= 16; count++) {
        struct item item = piece("file", 1, 0, 1);
        item.entry.xattrs = xattrs;
        item.entry.xattr_count = count;
        rig_start(rig, "tar");
        rig_commit(rig, item, "x");
        add_file(rig, "after", "y");
        assert_int_equal(rig_finish(rig), count == 15 ? HARC_OK : HARC_PARTIAL);
        if (count == 16)
            assert_said(rig, "its xattrs are left out");
        read_back(rig, 2);
        assert_int_equal(RIG_SEEN(rig)->entry.xattr_count, count == 15 ? 15 : 0);
        assert_file(rig, "file", "x", 1);
    }
}

static void sizes_around_a_batch_are_cut_and_joined(void **state)
{
    struct rig *rig = *state;
    static const size_t sizes[] = {BATCH_DATA_MAX, BATCH_DATA_MAX + 1, 2 * (size_t)USUAL_BLOCK, 1};
    static const char *const names[] = {"a", "b", "c", "d"};
    uint8_t *data = malloc(sizes[2]);
    assert_non_null(data);
    for (size_t at = 0; at < sizes[2]; at++)
        data[at] = (uint8_t)(at % 251);
    rig_start(rig, "tar.zst");
    for (size_t at = 0; at < 4; at++)
        rig_commit(rig, piece(names[at], sizes[at], 0, sizes[at]), data);
    assert_int_equal(rig_finish(rig), HARC_OK);
    read_back(rig, 4);
    for (size_t at = 0; at < 4; at++)
        assert_file(rig, names[at], data, sizes[at]);
    free(data);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(short_reads_change_nothing),
        TEST(a_cut_at_any_offset_is_reported),
        TEST(a_flipped_bit_is_reported_or_harmless),
        TEST(a_file_of_unknown_size_is_written_whole),
        TEST(a_file_that_ends_early_is_filled_up_and_reported),
        TEST(a_file_longer_than_its_header_fails),
        TEST(a_fault_after_the_header_fails_and_leaves_no_whole_archive),
        TEST(a_fault_before_the_header_leaves_out_the_file_and_its_links),
        TEST(holes_in_several_pieces_keep_their_places),
        TEST(tar_keeps_times_around_1970_exactly),
        TEST(tar_keeps_xattrs_and_acls),
        TEST(tar_keeps_the_largest_ids_in_an_acl),
        TEST(xattrs_too_large_for_a_tar_are_reported),
        TEST(sizes_around_a_batch_are_cut_and_joined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
