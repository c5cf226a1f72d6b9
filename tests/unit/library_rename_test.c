/* Renaming and editing entries through the public API, in the ways that the program does not. */
#include "tests/unit/library_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LARGE = 11 << 20 };

struct renaming {
    const char *left_out; /* These two are old paths, or NULL. */
    const char *cancels;
    size_t calls;
    char path[32];
    char link[32];
};

static bool is_named(const harc_entry *entry, const char *path)
{
    return path && strcmp(entry->path, path) == 0;
}

static int move_to_new(void *context, harc_entry *entry)
{
    struct renaming *renaming = context;
    const bool cancels = is_named(entry, renaming->cancels);
    renaming->calls++;
    snprintf(renaming->path, sizeof renaming->path, "new//%s", entry->path);
    entry->path = is_named(entry, renaming->left_out) ? NULL : renaming->path;
    if (entry->link) {
        snprintf(renaming->link, sizeof renaming->link, "new//%s", entry->link);
        entry->link = renaming->link;
    }
    return cancels;
}

/* Writes a file of several pieces, "a", and a hard link to it, "b". */
static harc_status write_pair(struct store *store, const char *format, const harc_edits *edits)
{
    const harc_stream out = store_for_writing(store);
    harc_write_options options = HARC_INIT(harc_write_options);
    options.format = format;
    options.codec = "store";
    options.edits = edits;
    const harc_entry file = file_entry("a", LARGE);
    harc_entry link = file_entry("b", 0);
    link.type = HARC_HARDLINK;
    link.link = "a";
    uint8_t *data = noise(LARGE, 1);
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, NULL), HARC_OK);
    harc_add_memory(writer, &file, data);
    harc_add_memory(writer, &link, NULL);
    const harc_status status = harc_writer_finish(writer);
    harc_writer_free(writer);
    free(data);
    return status;
}

static int describe(void *text, const harc_entry *entry)
{
    char line[128];
    const int length =
        snprintf(line, sizeof line, "%s>%s ", entry->path, entry->link ? entry->link : "");
    return !buffer_append_text(text, line, (size_t)length);
}

static harc_reader *open_reader(struct store *store)
{
    const harc_stream in = store_by_ranges(store);
    harc_reader *reader;
    assert_int_equal(harc_reader_open(&reader, &in, NULL, NULL), HARC_OK);
    return reader;
}

static void assert_listing(harc_reader *reader, const harc_selection *selection, const char *wanted)
{
    struct buffer text = {0};
    assert_int_equal(harc_list(reader, selection, describe, &text), HARC_OK);
    assert_string_equal(buffer_text(&text), wanted);
    buffer_free(&text);
}

static void a_writer_asks_once_an_entry_and_then_adds_the_prefix(void **state)
{
    (void)state;
    struct store store = {0};
    struct renaming renaming = {0};
    harc_edits edits = HARC_INIT(harc_edits);
    edits.rename = move_to_new;
    edits.rename_context = &renaming;
    edits.prefix = "./top/";
    assert_int_equal(write_pair(&store, "harc", &edits), HARC_OK);
    assert_int_equal(renaming.calls, 2);
    harc_reader *reader = open_reader(&store);
    assert_listing(reader, NULL, "top/new/a> top/new/b>top/new/a ");
    assert_int_equal(harc_test(reader, NULL), HARC_OK);
    harc_reader_free(reader);

    renaming = (struct renaming){.left_out = "b"};
    assert_int_equal(write_pair(&store, "harc", &edits), HARC_INVALID);
    renaming = (struct renaming){.cancels = "b"};
    assert_int_equal(write_pair(&store, "harc", &edits), HARC_CANCELLED);
    buffer_free(&store.bytes);
}

static void a_selection_renames_strips_and_then_fills_the_top_folder(void **state)
{
    (void)state;
    struct store store = {0};
    struct store contents = {0};
    struct renaming renaming = {0};
    assert_int_equal(write_pair(&store, "tar", NULL), HARC_OK);
    harc_reader *reader = open_reader(&store);
    harc_selection selection = HARC_INIT(harc_selection);
    selection.rename = move_to_new;
    selection.rename_context = &renaming;
    assert_listing(reader, &selection, "new/a> new/b>new/a ");
    selection.strip_components = 1;
    selection.top_folder = "top";
    assert_listing(reader, &selection, "top/a> top/b>top/a ");

    renaming = (struct renaming){.left_out = "a"};
    const harc_stream out = store_for_writing(&contents);
    assert_int_equal(harc_extract_to_stream(reader, &selection, &out), HARC_OK);
    assert_int_equal(contents.bytes.size, LARGE);
    assert_int_equal(renaming.calls, 2);
    assert_int_equal(harc_compare(reader, &selection, NULL), HARC_INVALID);
    harc_reader_free(reader);
    buffer_free(&contents.bytes);
    buffer_free(&store.bytes);
}

static void edits_go_with_neither_merging_nor_appending(void **state)
{
    (void)state;
    struct store store = {0};
    struct store merged = {0};
    struct notes notes = {0};
    const harc_monitor monitor = monitor_into(&notes);
    assert_int_equal(write_pair(&store, "harc", NULL), HARC_OK);
    harc_reader *reader = open_reader(&store);
    const harc_edits edits = HARC_INIT(harc_edits);
    const harc_stream out = store_for_writing(&merged);
    harc_write_options options = HARC_INIT(harc_write_options);
    options.edits = &edits;
    assert_int_equal(harc_merge(&out, &reader, 1, &options, NULL), HARC_INVALID);
    options.flags = HARC_WRITE_APPEND;
    harc_writer *writer;
    assert_int_equal(harc_writer_open(&writer, &out, &options, &monitor), HARC_INVALID);
    assert_holds(notes.message, "entries as they are");
    harc_reader_free(reader);
    buffer_free(&store.bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_writer_asks_once_an_entry_and_then_adds_the_prefix),
        cmocka_unit_test(a_selection_renames_strips_and_then_fills_the_top_folder),
        cmocka_unit_test(edits_go_with_neither_merging_nor_appending),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
