/* Reads a tar through libarchive, and looks into what that lets pass: a missing end marker, zeros
 * in place of a header, volumes, and data under a header that is no file's. */
#include "formats/foreign/read/tar/reader.h"

#include "formats/foreign/common/tar_headers.h"
#include "formats/foreign/read/common/handle.h"
#include "formats/foreign/read/common/import.h"
#include "formats/foreign/read/tar/metadata.h"

#include <string.h>

#define NOWHERE UINT64_MAX

enum { SIZE_STEP = 1024 }; /* `tar -M` ends a volume at a multiple of this. */

struct tar_reader {
    struct reader *reader;
    struct pax_globals globals;

    /* Who passes over the current member's data. */
    enum { DATA_PASSED, DATA_BY_LIBARCHIVE, DATA_BY_FEED } data;
    uint64_t data_end; /* For DATA_BY_FEED. */
};

/* What lay between the last member and the next, or the end. */
struct gap {
    uint64_t damage_at; /* The first block that is no header. */
    uint64_t zeros_at;
    uint64_t zeros; /* How many there were. */
};

static void restart_libarchive(struct tar_reader *tar)
{
    if (!handle_open(tar->reader, FAMILY_TAR))
        job_no_memory(tar->reader->job);
}

/* Nothing in the first volume of a set tells it from a tar that was cut. */
static bool may_be_volume(const struct tar_reader *tar)
{
    const struct reader *reader = tar->reader;
    return reader->detected.layer_count == 0 && !reader->volumes.missing && reader->feed.ended &&
           reader->feed.position % SIZE_STEP == 0;
}

/* libarchive or the input can give no more. The next call of next() reports the member's fault. */
static void note_stop(struct tar_reader *tar)
{
    struct member *member = &tar->reader->member;
    tar->reader->handle.stopped = true;
    if (member->fault == HARC_DAMAGED && may_be_volume(tar)) {
        member->fault = HARC_OK;
        reader_lose(tar->reader, HARC_DAMAGED,
                    "the archive is cut short, or is one of several volumes, which `tar -M` reads");
    }
}

static bool read_block(struct reader *reader, struct data_run *block)
{
    struct tar_reader *tar = reader->state;
    if (tar->data == DATA_BY_LIBARCHIVE) {
        const bool more = handle_read(reader, block);
        if (reader->handle.stopped)
            note_stop(tar);
        return more;
    }
    const uint64_t left = tar->data_end - reader->feed.position;
    if (tar->data == DATA_PASSED || left == 0)
        return false;
    const struct bytes bytes = feed_take(&reader->feed, left);
    *block = (struct data_run){bytes.data, bytes.size, reader->member.entry.size - left};
    if (bytes.size == 0)
        reader_lose_to_cut(reader);
    return bytes.size > 0;
}

static void skip(struct reader *reader)
{
    struct tar_reader *tar = reader->state;
    if (tar->data == DATA_BY_LIBARCHIVE && !reader->handle.stopped) {
        handle_skip(reader);
        if (reader->handle.stopped)
            note_stop(tar);
    } else if (tar->data == DATA_BY_FEED) {
        if (feed_move(&reader->feed, (tar->data_end + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK)) {
            restart_libarchive(tar);
        } else {
            reader_lose_to_cut(reader);
            note_stop(tar);
        }
    }
    tar->data = DATA_PASSED;
}

/* libarchive expects no data after the header of a folder, a FIFO or a device, nor after a file's
 * whose name ends in a slash. Old programs state a folder's size on disk there, without data. */
static void look_for_data(struct tar_reader *tar, uint64_t size, uint8_t type)
{
    feed_move(&tar->reader->feed, feed_used(&tar->reader->feed, tar->reader->handle.archive));
    const struct bytes next = bytes_first(feed_peek(&tar->reader->feed, TAR_BLOCK), TAR_BLOCK);
    if (type == '0' || !(tar_block_is_header(next) || bytes_leading_zeros(next) == next.size))
        import_as_file(tar->reader, size);
    tar->data = DATA_BY_FEED;
    tar->data_end = tar->reader->feed.position + tar->reader->member.entry.size;
}

static struct tar_facts take_header(struct tar_reader *tar, struct archive_entry *header)
{
    struct reader *reader = tar->reader;
    struct member *member = &reader->member;
    harc_entry *entry = &member->entry;
    import_entry(reader, header, true);
    const struct tar_facts facts =
        tar_apply_headers(reader, &tar->globals, feed_kept(&reader->feed));
    feed_release(&reader->feed);
    import_convert_names(reader, facts.has_pax);
    tar->data = DATA_BY_LIBARCHIVE;
    const uint64_t size = (uint64_t)archive_entry_size(header);
    if (facts.continues) {
        import_as_file(reader, size);
        reader_lose(reader, HARC_UNSUPPORTED,
                    "it starts in an earlier volume: this is one of several, which `tar -M` reads");
    } else if (entry->type == HARC_HARDLINK && size > 0) {
        import_as_file(reader, size);
    } else if (entry->type != HARC_FILE && !entry->link && facts.type < 'A' && facts.size > 0 &&
               facts.size <= INT64_MAX) {
        look_for_data(tar, facts.size, facts.type);
    }
    member->linkable = entry->type != HARC_DIRECTORY;
    member->may_have_holes = true;
    member->may_end_in_hole = true;
    return facts;
}

/* libarchive has found no member at the kept position. Moves past the headers there that are no
 * member's, such as a volume label, and past any zeros. True if other blocks follow the zeros. */
static bool pass_zeros(struct tar_reader *tar, struct gap *gap)
{
    struct feed *feed = &tar->reader->feed;
    const struct bytes kept = feed_kept(feed);
    if (!kept.data)
        return false;
    struct bytes left = kept;
    struct bytes ahead = kept;
    struct tar_header header;
    while (tar_take_header(&ahead, &header) &&
           (header.type == TAR_LABEL || header.type == TAR_PAX_GLOBAL))
        left = ahead;
    const uint64_t start = feed->kept_from + (kept.size - left.size);
    feed_release(feed);
    feed_move(feed, start);
    const bool has_more = feed_pass_zeros(feed);
    const uint64_t zeros = (feed->position - start) / TAR_BLOCK * TAR_BLOCK;
    if (zeros == 0)
        return false;
    if (gap->zeros_at == NOWHERE) {
        gap->zeros_at = start;
        gap->zeros = zeros;
    }
    if (!has_more) {
        reader_start_member(tar->reader);
        return false;
    }
    feed_move(feed, start + zeros);
    return true;
}

static void report_gap(struct reader *reader, const struct gap *gap)
{
    if (gap->damage_at != NOWHERE)
        job_problem(
            reader->job, HARC_DAMAGED, reader->name,
            "the header at byte %ju is damaged: what lies before the next sound one is lost",
            (uintmax_t)(gap->zeros_at < gap->damage_at ? gap->zeros_at : gap->damage_at));
    else if (gap->zeros_at != NOWHERE)
        job_problem(reader->job, HARC_DAMAGED, reader->name,
                    "members follow the zeros at byte %ju that should end the tar: it is damaged "
                    "there, or is several tars joined; reading goes on",
                    (uintmax_t)gap->zeros_at);
    reader->member.follows_damage = gap->damage_at != NOWHERE;
}

/* Whether a compression around the tar has reached its own end, so that nothing was cut off. */
static bool is_known_whole(const struct detected *detected)
{
    return detected->layer_count > 0 &&
           detected->layers[detected->layer_count - 1]->kind->shows_cut;
}

/* Then the zeros before may have been the last member's header, and what follows them its data. */
static bool ends_in_marker(struct feed *feed)
{
    if (feed->position % TAR_BLOCK != 0 || !feed_move(feed, feed->position - TAR_END_MARKER))
        return false;
    return !feed_pass_zeros(feed);
}

/* Whether all that is wrong with the layers is data after one whose own program ignores that. */
static bool has_only_allowed_trailer(const struct detected *detected)
{
    if (detected->layer_count != 1 || detected->layers[0]->state != LAYER_HAS_TRAILING_DATA)
        return false;
    const int filter = detected->layers[0]->kind->filter;
    return filter == ARCHIVE_FILTER_BZIP2 || filter == ARCHIVE_FILTER_LZIP;
}

/* The member has a fault if libarchive stopped at something other than zeros. */
static void check_end(struct tar_reader *tar, const struct gap *gap)
{
    struct reader *reader = tar->reader;
    const struct detected *detected = &reader->detected;
    const bool has_other_data = gap->damage_at != NOWHERE || reader->member.fault;
    const bool has_marker = gap->zeros >= TAR_END_MARKER && gap->zeros_at < gap->damage_at;
    const bool ends_well = !has_other_data && (has_marker || is_known_whole(detected));
    if (!reader->feed.input->seekable || has_other_data)
        feed_move(&reader->feed, UINT64_MAX);
    if (has_marker && !has_other_data && has_only_allowed_trailer(detected))
        job_note(reader->job, reader->name, "%s", detected_damage(detected));
    else if (detected_damage(detected) || ends_well)
        reader_check_layers(reader);
    else if (has_marker && !ends_in_marker(&reader->feed))
        job_note(reader->job, reader->name, "other data follows the end of the tar at byte %ju",
                 (uintmax_t)gap->zeros_at);
    else if (has_marker)
        job_problem(
            reader->job, HARC_DAMAGED, reader->name,
            "other data follows the zeros at byte %ju that end the tar: members may be lost",
            (uintmax_t)gap->zeros_at);
    else if (gap->damage_at != NOWHERE)
        reader_report(reader, HARC_DAMAGED, "a header is damaged, and no member follows it");
    else if (reader->member.fault)
        reader_report_stop(reader);
    else if (!reader_report_missing_volume(reader))
        reader_report(reader, HARC_DAMAGED,
                      "the tar lacks its end marker: it is cut short%s, and members may be missing",
                      may_be_volume(tar) ? " or is one of several volumes, which `tar -M` reads"
                                         : "");
}

/* harc reads times, xattrs and ACLs itself, so what libarchive makes of them does not matter. Some
 * versions warn without a word of a time before 1970, or of an xattr's long name. */
static void report_warning(struct reader *reader, const char *warning, bool has_sound_pax)
{
    const char *path = reader->member.entry.path;
    if (strcasestr(warning, "xattr") || strcasestr(warning, "acl"))
        return;
    if (has_sound_pax && strcmp(warning, NO_ERROR_TEXT) == 0)
        return;
    job_problem(reader->job, HARC_DAMAGED, path ? path : reader->name,
                "its header is damaged, or follows damage: %s", warning);
}

static bool next(struct reader *reader)
{
    struct tar_reader *tar = reader->state;
    skip(reader);
    if (reader->handle.stopped) {
        reader_report_stop(reader);
        return false;
    }
    struct gap gap = {NOWHERE, NOWHERE, 0};
    while (!job_failed(reader->job)) {
        struct archive_entry *header = NULL;
        const uint64_t position = feed_used(&reader->feed, reader->handle.archive);
        reader_start_member(reader);
        feed_keep(&reader->feed, position);
        const int result = handle_next(reader, &header);
        if (result == ARCHIVE_OK || result == ARCHIVE_WARN) {
            const struct error_text warning = libarchive_error(reader->handle.archive);
            report_gap(reader, &gap);
            const struct tar_facts facts = take_header(tar, header);
            if (result == ARCHIVE_WARN)
                report_warning(reader, warning.text, facts.has_pax && !facts.has_malformed_pax);
            return true;
        }
        /* After a header that is damaged, libarchive tries each later block in turn. */
        if (result == ARCHIVE_RETRY) {
            if (gap.damage_at == NOWHERE)
                gap.damage_at = position;
            continue;
        }
        if (result != ARCHIVE_EOF)
            handle_explain(reader, ARCHIVE_FATAL);
        if (!pass_zeros(tar, &gap))
            break;
        restart_libarchive(tar);
    }
    check_end(tar, &gap);
    return false;
}

static void clear(void *state)
{
    struct tar_reader *tar = state;
    pax_globals_free(&tar->globals);
}

bool tar_reader_open(struct reader *reader)
{
    static const struct format_reader functions = {next, read_block, skip, clear,
                                                   sizeof(struct tar_reader)};
    if (!reader_set_format(reader, &functions, "tar"))
        return false;
    struct tar_reader *tar = reader->state;
    tar->reader = reader;
    restart_libarchive(tar);
    return !job_failed(reader->job);
}
