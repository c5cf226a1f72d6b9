/* The formats that libarchive reads with little help, and the checks on them that it omits. */
#include "formats/foreign/read/generic.h"

#include "formats/foreign/read/common/handle.h"
#include "formats/foreign/read/common/import.h"
#include "formats/foreign/read/cpio_links.h"
#include "formats/foreign/read/rar/volumes.h"

#include <stdlib.h>
#include <string.h>

struct generic_reader {
    struct reader *reader;
    struct rar_volumes rar;
    struct cpio_links links;
    uint64_t headers; /* How many libarchive has given. */
    bool ended;
    bool has_unix_modes;

    /* Of the current member. */
    bool unread;  /* libarchive has not yet passed its end. */
    bool has_sum; /* cpio's optional sum of the bytes, which libarchive ignores. */
    uint32_t sum_left;
};

static int format_of(const struct generic_reader *generic)
{
    return archive_format(generic->reader->handle.archive) & ARCHIVE_FORMAT_BASE_MASK;
}

static const char *format_name(int format)
{
    switch (format) {
    case ARCHIVE_FORMAT_CPIO:
        return "cpio";
    case ARCHIVE_FORMAT_AR:
        return "ar";
    case ARCHIVE_FORMAT_CAB:
        return "cab";
    case ARCHIVE_FORMAT_LHA:
        return "lha";
    case ARCHIVE_FORMAT_ISO9660:
        return "iso";
    default:
        return "rar";
    }
}

static bool read_block(struct reader *reader, struct data_run *block)
{
    struct generic_reader *generic = reader->state;
    if (!generic->unread)
        return false;
    const bool more = handle_read(reader, block);
    for (size_t at = 0; more && generic->has_sum && at < block->size; at++)
        generic->sum_left -= block->data[at];
    if (!more && generic->has_sum && generic->sum_left != 0)
        reader_lose(reader, HARC_DAMAGED, "it is damaged: it fails its checksum");
    if (!more)
        rar_explain_fault(&generic->rar, reader, generic->headers - 1);
    return more;
}

static void skip(struct reader *reader)
{
    struct generic_reader *generic = reader->state;
    if (generic->unread && !reader->handle.stopped)
        handle_skip(reader);
    generic->unread = false;
}

static void check_end(struct generic_reader *generic)
{
    struct reader *reader = generic->reader;
    struct feed *feed = &reader->feed;
    const uint64_t end = feed_used(feed, reader->handle.archive);
    const int format = format_of(generic);
    if (format == ARCHIVE_FORMAT_AR && generic->headers > 0 && feed_kept(feed).size > 0)
        reader_report(reader, HARC_DAMAGED, "the archive is cut short");
    feed_release(feed);
    /* An initrd is often several cpios. An lha ends at a zero byte, which damage can make. */
    const bool marks_end = format == ARCHIVE_FORMAT_CPIO || format == ARCHIVE_FORMAT_LHA;
    if (marks_end && feed_has_data_from(feed, end))
        job_problem(reader->job, HARC_DAMAGED, reader->name,
                    "other data follows the end of the %s at byte %ju, and is not read: it may "
                    "hold more members",
                    format_name(format), (uintmax_t)end);
    rar_check_end(&generic->rar, reader);
    reader_check_layers(reader);
}

static void expect_sum(struct generic_reader *generic)
{
    enum { SUM_AT = 102, SUM_DIGITS = 8 };
    const struct bytes header = feed_kept(&generic->reader->feed);
    generic->has_sum = generic->reader->member.entry.size > 0 &&
                       header.size >= SUM_AT + SUM_DIGITS && bytes_begin(header, BYTES("070702"));
    if (!generic->has_sum)
        return;
    char digits[SUM_DIGITS + 1] = {0};
    memcpy(digits, header.data + SUM_AT, SUM_DIGITS);
    generic->sum_left = (uint32_t)strtoul(digits, NULL, 16);
}

/* libarchive does not tell whether an lha has Unix modes. It is taken to have none until a member
 * has a mode that Windows' attributes cannot give. */
static bool lacks_mode(struct generic_reader *generic)
{
    const harc_entry *entry = &generic->reader->member.entry;
    const uint32_t writable = entry->type == HARC_DIRECTORY ? 0777 : 0666;
    if (entry->mode != writable && entry->mode != (writable & 0555))
        generic->has_unix_modes = true;
    return !generic->has_unix_modes;
}

/* False if the member is not to be given now. */
static bool finish_cpio_member(struct generic_reader *generic, struct archive_entry *header)
{
    struct reader *reader = generic->reader;
    expect_sum(generic);
    import_convert_names(reader, false);
    if (archive_entry_nlink(header) <= 1)
        return true;
    if (reader->member.entry.type == HARC_DIRECTORY || entry_flaw(&reader->member.entry))
        return true;
    reader->member.linkable = true;
    return cpio_links_add(&generic->links, reader->job, &reader->member.entry,
                          archive_entry_pathname(header), archive_entry_hardlink(header));
}

/* False for a static library's index of symbols and table of long names, which are not files. */
static bool finish_ar_member(struct generic_reader *generic, struct archive_entry *header)
{
    struct reader *reader = generic->reader;
    const char *path = reader->member.entry.path ? reader->member.entry.path : "";
    /* All its members are files, and GNU ar does not say so in their modes. */
    import_as_file(reader, (uint64_t)archive_entry_size(header));
    import_convert_names(reader, false);
    if (generic->headers == 1 && strcmp(path, "debian-binary") == 0)
        reader_name_format(reader, "deb");
    return strcmp(path, "/") != 0 && strcmp(path, "//") != 0 && strcmp(path, "/SYM64/") != 0;
}

/* False if the member is not to be given now. */
static bool take_header(struct generic_reader *generic, struct archive_entry *header)
{
    struct reader *reader = generic->reader;
    struct member *member = &reader->member;
    harc_entry *entry = &member->entry;
    const int format = format_of(generic);
    import_entry(reader, header, format != ARCHIVE_FORMAT_CPIO);
    /* A folder in an ISO image has the size of its listing. */
    if (archive_entry_size(header) > 0 && !entry->link && format != ARCHIVE_FORMAT_ISO9660)
        import_as_file(reader, (uint64_t)archive_entry_size(header));
    member->name_was_composed = reader->handle.converts_names;
    if (member->name_was_composed && entry->path)
        charset_advise(&reader->charset, entry->path);
    switch (format) {
    case ARCHIVE_FORMAT_CPIO:
        return finish_cpio_member(generic, header);
    case ARCHIVE_FORMAT_AR:
        return finish_ar_member(generic, header);
    case ARCHIVE_FORMAT_CAB:
    case ARCHIVE_FORMAT_LHA:
        if (lacks_mode(generic))
            set_default_mode(reader, entry, !(entry->mode & 0200));
        return true;
    case ARCHIVE_FORMAT_ISO9660:
        member->linkable = entry->type != HARC_DIRECTORY;
        /* libarchive leaves out the zeros that end a compressed file. */
        member->may_end_in_hole = true;
        if (archive_format(reader->handle.archive) != ARCHIVE_FORMAT_ISO9660_ROCKRIDGE)
            set_default_mode(reader, entry, false);
        return true;
    default:
        rar_finish_member(&generic->rar, reader, generic->headers - 1);
        return true;
    }
}

/* False if the header gave no member, or there was none. */
static bool read_header(struct generic_reader *generic)
{
    struct reader *reader = generic->reader;
    const struct handle *handle = &reader->handle;
    struct archive_entry *header = NULL;
    reader_start_member(reader);
    if (!handle->converts_names)
        feed_keep(&reader->feed, feed_used(&reader->feed, handle->archive));
    const int result = handle_next(reader, &header);
    if (generic->headers == 0)
        reader_name_format(reader, format_name(format_of(generic)));
    if (result == ARCHIVE_EOF) {
        generic->ended = true;
        check_end(generic);
    } else if (result != ARCHIVE_OK && result != ARCHIVE_WARN) {
        handle_explain(reader, result == ARCHIVE_FAILED ? result : ARCHIVE_FATAL);
    }
    if (generic->ended || handle->stopped)
        return false;
    generic->headers++;
    generic->unread = true;
    const bool gives = take_header(generic, header);
    feed_release(&reader->feed);
    const char *path = reader->member.entry.path;
    if (result == ARCHIVE_WARN)
        job_problem(reader->job, HARC_DAMAGED, path ? path : reader->name,
                    "its header is damaged, or follows damage: %s",
                    libarchive_error(handle->archive).text);
    return gives;
}

/* Gives a name of a cpio's file that has waited for the one with the content. */
static void give_waiting_name(struct generic_reader *generic, const harc_entry *entry)
{
    struct reader *reader = generic->reader;
    reader_start_member(reader);
    reader->member.entry = *entry;
    reader->member.linkable = true;
    if (entry->type == HARC_FILE && reader->handle.stopped)
        reader_lose(reader, HARC_DAMAGED,
                    "its content was to come with a later name, which is lost");
}

static bool next(struct reader *reader)
{
    struct generic_reader *generic = reader->state;
    while (!job_failed(reader->job)) {
        skip(reader);
        if (reader->handle.stopped && !generic->ended) {
            generic->ended = true;
            rar_explain_stop(&generic->rar, reader, generic->headers);
            reader_report_stop(reader);
        }
        const harc_entry *waiting = cpio_links_release(&generic->links, generic->ended);
        if (waiting) {
            give_waiting_name(generic, waiting);
            return true;
        }
        if (generic->ended)
            return false;
        if (read_header(generic))
            return true;
    }
    return false;
}

static void clear(void *state)
{
    struct generic_reader *generic = state;
    rar_volumes_free(&generic->rar);
    cpio_links_free(&generic->links);
}

bool generic_reader_open(struct reader *reader, enum family family, uint64_t rar_start)
{
    static const struct format_reader functions = {next, read_block, skip, clear,
                                                   sizeof(struct generic_reader)};
    if (!reader_set_format(reader, &functions, family == FAMILY_RAR ? "rar" : "archive"))
        return false;
    struct generic_reader *generic = reader->state;
    generic->reader = reader;
    if (family == FAMILY_RAR && !rar_volumes_read(&generic->rar, reader, rar_start))
        return false;
    return handle_open(reader, family);
}
