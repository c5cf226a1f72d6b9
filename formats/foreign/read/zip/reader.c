/* Reads a zip by its directory, so that damage to one member costs no other. */
#include "formats/foreign/read/zip/reader.h"

#include "formats/foreign/read/common/import.h"
#include "formats/foreign/read/zip/catalog.h"
#include "formats/foreign/read/zip/data.h"
#include "formats/foreign/read/zip/entry.h"
#include "formats/foreign/read/zip/wrapped.h"

#include <string.h>
#include <sys/stat.h>

/* A member that the operation wants. */
struct choice {
    size_t index; /* Of its record. */
    const char *path;
};

struct zip_reader {
    struct reader *reader;
    struct zip_catalog *catalog;
    bool has_chosen;
    struct buffer choices;
    struct arena paths;
    size_t next_choice;
    size_t expected_until; /* The feed expects the members before the record of this index. */
    struct buffer header_bytes;
    struct zip_data data;
};

static const struct zip_record *record_at(const struct zip_reader *zip, size_t index)
{
    return BUFFER_ITEMS(&zip->catalog->directory.records, const struct zip_record) + index;
}

static size_t record_count(const struct zip_reader *zip)
{
    return BUFFER_COUNT(&zip->catalog->directory.records, struct zip_record);
}

/* Where the first member after this one begins, or else the directory. */
static uint64_t end_of(const struct zip_reader *zip, size_t index)
{
    for (size_t later = index + 1; later < record_count(zip); later++)
        if (record_at(zip, later)->offset != record_at(zip, index)->offset)
            return record_at(zip, later)->offset;
    return zip->catalog->directory.start;
}

/* Members that share their data are how a small zip is made to fill a disk. */
static bool overlaps(const struct zip_reader *zip, size_t index, uint64_t data_at)
{
    const struct zip_record *record = record_at(zip, index);
    if (index > 0 && record[-1].offset == record->offset)
        return true;
    const uint64_t end = end_of(zip, index);
    return data_at > end || record->stored_size > end - data_at;
}

static bool states_unicode_path(const struct zip_record *record)
{
    return zip_find_field(record->fields, ZIP_FIELD_UNICODE_PATH).size > 0;
}

/* Some writers spell a name differently in its two places: in another encoding, or with the other
 * separator. */
static bool names_agree(const struct zip_record *record, const struct zip_record *header)
{
    if (((record->flags ^ header->flags) & ZIP_UTF8) || states_unicode_path(record))
        return true;
    if (states_unicode_path(header))
        return true;
    if (record->name.size != header->name.size)
        return false;
    for (size_t at = 0; at < record->name.size; at++) {
        const uint8_t a = record->name.data[at];
        const uint8_t b = header->name.data[at];
        if ((a == '\\' ? '/' : a) != (b == '\\' ? '/' : b))
            return false;
    }
    return true;
}

static void compare_header(struct reader *reader, const struct zip_record *record,
                           const struct zip_record *header)
{
    const bool has_crc = !(header->flags & ZIP_HAS_DESCRIPTOR) && header->crc != 0;
    const char *field = NULL;
    if (!names_agree(record, header))
        field = "name";
    else if (header->method != record->method)
        field = "method";
    else if (has_crc && header->crc != record->crc)
        field = "CRC";
    if (field)
        job_problem(reader->job, HARC_DAMAGED, reader->member.entry.path,
                    "its header is damaged: it gives another %s than the zip's directory", field);
}

/* A listing reads only the directory where that is enough, which matters on a slow input. */
static bool needs_header(const struct reader *reader, const struct zip_record *record)
{
    return reader->request.content || S_ISLNK(zip_unix_mode(record)) ||
           zip_needs_own_fields(record) || zip_size_can_have_wrapped(record);
}

/* Tells the feed of the run of chosen members that starts with `choice`. */
static void expect_members(struct zip_reader *zip, const struct choice *choice)
{
    const struct choice *end = BUFFER_ITEMS(&zip->choices, const struct choice) +
                               BUFFER_COUNT(&zip->choices, struct choice);
    while (choice + 1 < end && choice[1].index == choice->index + 1)
        choice++;
    zip->expected_until = choice->index + 1;
    feed_expect(&zip->reader->feed, end_of(zip, choice->index));
}

static void open_member(struct zip_reader *zip, const struct choice *choice)
{
    const size_t index = choice->index;
    struct reader *reader = zip->reader;
    struct member *member = &reader->member;
    struct zip_record record = *record_at(zip, index);
    struct zip_record header = {0};
    feed_move(&reader->feed, record.offset);
    if (reader->request.content && index >= zip->expected_until)
        expect_members(zip, choice);
    if (!zip_read_header(&reader->feed, &zip->header_bytes, &header))
        reader_lose(reader, HARC_DAMAGED, "it is damaged: its header is missing");
    else if (overlaps(zip, index, reader->feed.position))
        reader_lose(reader, HARC_DAMAGED, "it is damaged: it overlaps another member");
    zip_describe(reader, choice->path, &record, header.fields);
    if (member->fault)
        return;
    compare_header(reader, &record, &header);
    member->size_unknown = member->entry.type == HARC_FILE &&
                           zip_size_is_doubtful(&record, reader->feed.input, reader->job,
                                                reader->feed.position, reader->request.content);
    /* ZipCrypto's test of the passphrase goes by the member's own header. */
    record.dos_time = header.dos_time;
    record.flags =
        (uint16_t)((record.flags & ~ZIP_HAS_DESCRIPTOR) | (header.flags & ZIP_HAS_DESCRIPTOR));
    zip_data_start(&zip->data, reader, &record, ZIP_SIZE_IS_STATED);
    if (member->entry.type != HARC_SYMLINK)
        return;
    read_link_target(reader);
    if (member->entry.link && !(record.flags & ZIP_UTF8))
        member->entry.link =
            arena_string(&reader->arena, charset_convert(&reader->charset, member->entry.link));
}

/* The directory has all names, so no other member's bytes need be read. */
static void choose_members(struct zip_reader *zip)
{
    struct reader *reader = zip->reader;
    zip->has_chosen = true;
    struct buffer found = {0};
    if (!zip_catalog_search(zip->catalog, reader, &found))
        job_no_memory(reader->job);
    for (size_t at = 0; at < BUFFER_COUNT(&found, size_t) && !job_failed(reader->job); at++) {
        const size_t index = BUFFER_ITEMS(&found, size_t)[at];
        reader_start_member(reader);
        const char *path = zip_name(reader, record_at(zip, index));
        const bool is_folder = path && *path && path[strlen(path) - 1] == '/';
        if (reader_wants(reader, path) || (is_folder && reader_wants_folder(reader, path))) {
            const struct choice choice = {index, path ? arena_string(&zip->paths, path) : NULL};
            buffer_append(&zip->choices, &choice, sizeof choice);
        }
        if (reader->arena.failed || zip->paths.failed || zip->choices.failed)
            job_no_memory(reader->job);
    }
    buffer_free(&found);
}

static bool next(struct reader *reader)
{
    struct zip_reader *zip = reader->state;
    if (!zip->has_chosen)
        choose_members(zip);
    if (zip->next_choice == BUFFER_COUNT(&zip->choices, struct choice)) {
        reader_check_layers(reader);
        return false;
    }
    const struct choice *choice =
        BUFFER_ITEMS(&zip->choices, const struct choice) + zip->next_choice++;
    const struct zip_record *record = record_at(zip, choice->index);
    reader_start_member(reader);
    if (needs_header(reader, record))
        open_member(zip, choice);
    else
        zip_describe(reader, choice->path, record, (struct bytes){0});
    return true;
}

static bool read_block(struct reader *reader, struct data_run *block)
{
    return zip_data_read(&((struct zip_reader *)reader->state)->data, block);
}

static void clear(void *state)
{
    struct zip_reader *zip = state;
    zip_catalog_close(zip->catalog);
    buffer_free(&zip->choices);
    arena_free(&zip->paths);
    buffer_free(&zip->header_bytes);
    zip_data_free(&zip->data);
}

bool zip_reader_open(struct reader *reader, uint64_t *start)
{
    static const struct format_reader functions = {next, read_block, reader_measure, clear,
                                                   sizeof(struct zip_reader)};
    struct input *input = reader->detected.input;
    if (!input->seekable || !reader_set_format(reader, &functions, "zip"))
        return false;
    struct zip_reader *zip = reader->state;
    zip->catalog = zip_catalog_open(reader);
    if (!zip->catalog)
        return false;
    if (zip->catalog->has_encrypted_member)
        reader->must_prove_encrypted = false;
    zip->reader = reader;
    *start = record_count(zip) ? record_at(zip, 0)->offset : zip->catalog->directory.start;
    return true;
}
