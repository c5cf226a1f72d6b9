/* Picks the reader for an archive's format, also where the archive follows other bytes. */
#include "formats/foreign/read/open.h"

#include "formats/foreign/read/7z/reader.h"
#include "formats/foreign/read/common/import.h"
#include "formats/foreign/read/generic.h"
#include "formats/foreign/read/lone.h"
#include "formats/foreign/read/rar/header.h"
#include "formats/foreign/read/split.h"
#include "formats/foreign/read/tar/reader.h"
#include "formats/foreign/read/zip/reader.h"

#include <string.h>

enum { LOOK_AHEAD = 1 << 10 }; /* More than either format's first header needs. */

/* A program that unpacks a 7z or a rar holds the signature too, so a header must follow whose
 * checksum is right. */
static enum family family_at(struct bytes bytes)
{
    /* Else each of many signatures could have all that follows it summed as its header. */
    bytes = bytes_first(bytes, LOOK_AHEAD);
    struct sevenzip_start start;
    if (sevenzip_parse_start(bytes, &start))
        return FAMILY_7Z;
    return rar_begins(bytes) ? FAMILY_RAR : FAMILY_UNKNOWN;
}

/* Of the first archive that starts with `signature` in the first `count` bytes, or else `count`. */
static size_t find_start(struct bytes window, size_t count, struct bytes signature)
{
    for (size_t at = 0; at < count; at++) {
        const uint8_t *found =
            memmem(window.data + at, window.size - at, signature.data, signature.size);
        if (!found)
            break;
        at = (size_t)(found - window.data);
        if (at < count && family_at(bytes_after(window, at)) != FAMILY_UNKNOWN)
            return at;
    }
    return count;
}

/* Searches a seekable input up to `limit`. Returns FAMILY_7Z or FAMILY_RAR with the feed at its
 * start, or else FAMILY_UNKNOWN. */
static enum family find_embedded(struct feed *feed, uint64_t limit)
{
    enum family family = FAMILY_UNKNOWN;
    while (family == FAMILY_UNKNOWN && feed->position < limit) {
        const struct bytes window = feed_peek(feed, 2 * LOOK_AHEAD);
        const size_t clear = window.size < 2 * LOOK_AHEAD ? window.size : window.size - LOOK_AHEAD;
        const size_t count = bytes_first(bytes_first(window, clear), limit - feed->position).size;
        if (count == 0)
            break;
        size_t at = find_start(window, count, SEVENZIP_SIGNATURE);
        at = find_start(window, at, BYTES("Rar!"));
        if (at < count)
            family = family_at(bytes_after(window, at));
        feed_move(feed, feed->position + at);
    }
    return family;
}

enum {
    SMALL_PIPE = 4 << 20,   /* What a spool holds without a file. */
    SEARCHED_DATA = 8 << 20 /* How far into what is not a program an archive is looked for. */
};

/* Some formats cannot do without random access. The others get it if that costs no file. */
static bool spool_if_needed(struct input *input, struct job *job, enum family family)
{
    if (input->seekable || family == FAMILY_TAR || family == FAMILY_CPIO_OR_AR)
        return true;
    if (!input_peek(input, job, SMALL_PIPE))
        return false;
    const bool is_small = input->ended && input->head.size <= SMALL_PIPE;
    if (is_small || family == FAMILY_7Z || family == FAMILY_RAR || family == FAMILY_PROGRAM)
        return input_spool(input, job, NULL, 0);
    return true;
}

/* Any of these archives may hold another, so the one that starts first is the one to read. */
static bool open_behind_other_bytes(struct reader *reader)
{
    struct input *input = reader->detected.input;
    if (!input->seekable)
        return false;
    const bool is_program = reader->detected.family == FAMILY_PROGRAM;
    uint64_t limit = is_program ? input->size : SEARCHED_DATA;
    uint64_t zip_start = 0;
    const bool has_zip = zip_reader_open(reader, &zip_start);
    if (has_zip && zip_start < limit)
        limit = zip_start;
    feed_start(&reader->feed, input, reader->job);
    const enum family family = find_embedded(&reader->feed, limit);
    const uint64_t start = reader->feed.position;
    /* Any file may have an archive somewhere in it. */
    if (family == FAMILY_7Z && (is_program || sevenzip_ends_input(input, reader->job, start)))
        return sevenzip_reader_open(reader, start);
    if (family == FAMILY_RAR && is_program)
        return generic_reader_open(reader, FAMILY_RAR, start);
    if (has_zip && !is_program)
        job_note(reader->job, reader->name, "is read as the zip that starts at byte %ju",
                 (uintmax_t)zip_start);
    if (has_zip)
        return true;
    if (!is_program)
        return false;
    return generic_reader_open(reader, FAMILY_CAB_LHA_OR_ISO, 0);
}

static bool open_format(struct reader *reader)
{
    const enum family family = reader->detected.family;
    if (is_lone_file(reader))
        return lone_reader_open(reader);
    if (!spool_if_needed(reader->detected.input, reader->job, family))
        return false;
    uint64_t start;
    switch (family) {
    case FAMILY_TAR:
        return tar_reader_open(reader);
    case FAMILY_ZIP:
        if (zip_reader_open(reader, &start))
            return true;
        return zip_stream_open(reader);
    case FAMILY_7Z:
        return sevenzip_reader_open(reader, 0);
    case FAMILY_RAR:
    case FAMILY_CPIO_OR_AR:
    case FAMILY_CAB_LHA_OR_ISO:
        return generic_reader_open(reader, family, 0);
    case FAMILY_PROGRAM:
    case FAMILY_UNKNOWN:
        break;
    }
    return open_behind_other_bytes(reader);
}

bool reader_open(struct reader *reader, struct input *input, struct job *job,
                 const harc_read_options *options, const struct request *request)
{
    const harc_read_options chosen = options ? *options : (harc_read_options){0};
    *reader = (struct reader){
        .job = job,
        .name = input->name,
        .given = input,
        .request = *request,
        .must_prove_encrypted = chosen.flags & HARC_READ_ONLY_ENCRYPTED,
        .umask = process_umask(),
        .passphrases = {.ask = chosen.passphrase, .context = chosen.passphrase_context}};
    if (!locales_init(&reader->locales, reader->job))
        return false;
    if (!charset_init(&reader->charset, input, job, chosen.charset))
        return false;
    struct input *whole = split_join(&reader->volumes, input, job);
    if (!whole)
        return false;
    if (!detect(&reader->detected, whole, job))
        return false;
    /* A zip without its directory shows only member by member whether it is encrypted. */
    if (open_format(reader))
        return !job_failed(reader->job) && (zip_is_stream(reader) || reader_refuse_plain(reader));
    if (detected_damage(&reader->detected)) {
        reader_start_member(reader);
        reader_lose_to_cut(reader);
        reader_report_stop(reader);
    }
    volumes_refuse_later_numbered(input, job);
    return false;
}

void reader_free(struct reader *reader)
{
    archive_read_free(reader->handle.archive);
    reader_drop_format(reader);
    feed_free(&reader->feed);
    arena_free(&reader->arena);
    passphrases_forget(&reader->passphrases);
    detected_free(&reader->detected);
    volumes_free(&reader->volumes);
    charset_free(&reader->charset);
    owners_free(&reader->owners);
    locales_free(&reader->locales);
}
