/* Puts the records of a zip around the segments that the deflate queue hands back.
 *
 * A member's header comes before its data, but holds its CRC and sizes. There are three cases:
 *
 * - A member of one segment is complete when its header is written.
 * - A longer one leaves them to a descriptor after its data, where that is safe to read.
 * - Otherwise the header is written again at the member's end or, in a pipe, the data waits. */
#include "formats/foreign/write/zip_writer.h"

#include "base/entry.h"
#include "formats/foreign/write/zip_layout.h"

#include <string.h>
#include <sys/stat.h>
#include <time.h>

/* DEFLATE and AES add far less than 1% to content of this size, which therefore stays below 4 GiB.
 */
#define SURELY_NARROW_SIZE ((uint64_t)ZIP64_MARK / 101 * 100)

static struct zip_member *member_at(const struct zip_writer *zip, size_t index)
{
    return BUFFER_ITEMS(&zip->members, struct zip_member) + index;
}

size_t zip_writer_count(const struct zip_writer *zip)
{
    return BUFFER_COUNT(&zip->members, struct zip_member);
}

static void put_header(struct zip_writer *zip, struct zip_member *member)
{
    member->header_at = zip_output_position(&zip->out);
    zip_put_header(&zip->out.pending, member);
    member->data_at = zip_output_position(&zip->out);
}

static bool rewrite_header(struct zip_writer *zip, const struct zip_member *member)
{
    struct buffer header = {0};
    zip_put_header(&header, member);
    const bool written = header.failed ? job_no_memory(zip->job)
                                       : zip_output_flush(&zip->out) &&
                                             zip_output_rewrite(&zip->out, header.data, header.size,
                                                                member->header_at);
    buffer_free(&header);
    return written;
}

static bool is_held(const struct zip_writer *zip, const struct zip_member *member,
                    const struct segment *segment)
{
    return !(segment->is_first && segment->is_last) && !member->has_descriptor &&
           !zip_output_can_rewrite(&zip->out);
}

static bool put_data(struct zip_writer *zip, bool holds, const void *data, size_t size)
{
    return holds ? spool_append(&zip->held, zip->job, data, size)
                 : zip_output_write(&zip->out, data, size);
}

static bool put_encrypted(struct zip_writer *zip, bool holds, const struct segment *segment)
{
    if (segment->is_first) {
        zip_cipher_free(zip->cipher);
        zip->cipher = zip_cipher_new(zip->job, segment->keys);
        if (!zip->cipher ||
            !put_data(zip, holds, &segment->keys->preamble, sizeof(struct zip_preamble)))
            return false;
    }
    if (!zip_cipher_apply(zip->cipher, segment->data, segment->size))
        return false;
    if (!put_data(zip, holds, segment->data, segment->size))
        return false;
    uint8_t tag[ZIP_TAG_SIZE];
    return !segment->is_last ||
           (zip_cipher_finish(zip->cipher, tag) && put_data(zip, holds, tag, sizeof tag));
}

static void count_segment(struct zip_member *member, const struct segment *segment)
{
    member->is_deflated = segment->method == STREAM_DEFLATED;
    member->crc = member->is_encrypted ? 0 : segment->content_crc;
    member->size = segment->content_size;
    member->stored_size += segment->size;
    if (segment->is_first && member->is_encrypted)
        member->stored_size += sizeof(struct zip_preamble) + ZIP_TAG_SIZE;
    if (segment->is_first && segment->is_last) {
        member->has_descriptor = false;
        member->has_wide_sizes = false;
    }
}

static bool end_long_member(struct zip_writer *zip, struct zip_member *member, bool holds)
{
    if (holds) {
        put_header(zip, member);
        const bool written = zip_output_write_spool(&zip->out, &zip->held, 0, zip->held.size);
        spool_free(&zip->held);
        return written;
    }
    if (!member->has_descriptor)
        return rewrite_header(zip, member);
    zip_put_descriptor(&zip->out.pending, member);
    return zip_output_flush_if_due(&zip->out);
}

static bool write_segment(void *context, const struct segment *segment)
{
    struct zip_writer *zip = context;
    struct zip_member *member = member_at(zip, zip->members_written);
    count_segment(member, segment);
    zip->members_written += segment->is_last;
    const bool holds = is_held(zip, member, segment);
    if (segment->is_first && !holds)
        put_header(zip, member);
    const bool written = member->is_encrypted ? put_encrypted(zip, holds, segment)
                                              : put_data(zip, holds, segment->data, segment->size);
    if (!written)
        return false;
    return segment->is_first || !segment->is_last || end_long_member(zip, member, holds);
}

static bool reorders(const struct zip_writer *zip)
{
    return layout_has_ranks(zip->settings->layout) && !zip->settings->keeps_order;
}

bool zip_writer_open(struct zip_writer *zip, struct output *output, const struct settings *settings,
                     const harc_write_options *options)
{
    tzset();
    zip->job = output->job;
    zip->settings = settings;
    zip_output_start(&zip->out, output, reorders(zip));
    if (options->passphrase &&
        !zip_passphrase_ask(&zip->passphrase, zip->job, output->name, options))
        return false;
    zip->queue = deflate_queue_new(zip->job, settings->level, write_segment, zip);
    return zip->queue != NULL;
}

void zip_writer_free(struct zip_writer *zip)
{
    deflate_queue_free(zip->queue);
    buffer_free(&zip->members);
    arena_free(&zip->names);
    zip_output_free(&zip->out);
    buffer_forget(&zip->passphrase);
    zip_cipher_free(zip->cipher);
    spool_free(&zip->held);
}

/* A reader without the directory cannot find the end of stored data, and Java's refuses to try. It
 * also takes the width of a descriptor from the member's true sizes, where others take it from the
 * header, so a descriptor serves only if the header can foretell them. */
static bool suits_descriptor(uint64_t size, bool size_unknown, bool store)
{
    return !store && !size_unknown && (size <= SURELY_NARROW_SIZE || size > ZIP64_MARK);
}

bool zip_writer_begin(struct zip_writer *zip, const harc_entry *entry, bool size_unknown)
{
    const struct settings *settings = zip->settings;
    const bool store = settings_store(settings, entry->path);
    const uint32_t type = entry_type_bits(entry->type);
    const struct zip_member member = {
        .name = arena_format(&zip->names, "%s%s", entry->path, type == S_IFDIR ? "/" : ""),
        .mode = type | entry->mode,
        .mtime = (uint32_t)entry->mtime,
        .dos_time = zip_dos_time((uint32_t)entry->mtime, settings->is_reproducible),
        .uid = entry->uid,
        .gid = entry->gid,
        .is_encrypted = zip->passphrase.size > 0 && type != S_IFDIR,
        .has_bare_header = layout_fixes_offset(settings->layout, entry->path),
        .has_descriptor = suits_descriptor(entry->size, size_unknown, store),
        .has_wide_sizes = size_unknown || entry->size > SURELY_NARROW_SIZE};
    if (!member.name || !buffer_append(&zip->members, &member, sizeof member))
        return job_no_memory(zip->job);
    if (!deflate_queue_begin(zip->queue, store || type != S_IFREG ? STREAM_STORED : STREAM_SMALLER,
                             member.is_encrypted ? buffer_text(&zip->passphrase) : NULL))
        return false;
    return type != S_IFLNK ||
           zip_writer_data(zip, (const uint8_t *)entry->link, strlen(entry->link));
}

bool zip_writer_data(struct zip_writer *zip, const uint8_t *data, size_t size)
{
    return deflate_queue_add(zip->queue, data, size);
}

bool zip_writer_end(struct zip_writer *zip)
{
    return deflate_queue_end(zip->queue);
}

bool zip_writer_flush_member(struct zip_writer *zip, size_t number, struct zip_member *member)
{
    if (zip->members_written < number && !deflate_queue_flush(zip->queue))
        return false;
    *member = *member_at(zip, number - 1);
    return member->data_at + member->stored_size <= zip->out.output->position ||
           zip_output_flush(&zip->out);
}

/* Appends the members of one rank to `sorted`, with their new offsets, and where their bytes
 * are to `ranges`. Neighbours share a range. */
static void gather_rank(const struct zip_writer *zip, enum zip_rank rank, struct buffer *sorted,
                        struct buffer *ranges, uint64_t *position)
{
    struct stretch run = {0};
    for (size_t at = 0; at < zip_writer_count(zip); at++) {
        struct zip_member member = *member_at(zip, at);
        if (layout_rank(zip->settings->layout, member.name) != rank)
            continue;
        const uint64_t end = at + 1 < zip_writer_count(zip) ? member_at(zip, at + 1)->header_at
                                                            : zip_output_position(&zip->out);
        const uint64_t size = end - member.header_at;
        if (member.header_at != run.start + run.size) {
            buffer_append(ranges, &run, sizeof run);
            run = (struct stretch){.start = member.header_at};
        }
        run.size += size;
        member.header_at = *position;
        *position += size;
        buffer_append(sorted, &member, sizeof member);
    }
    buffer_append(ranges, &run, sizeof run);
}

/* The members come in their source's order, and a pipe cannot be asked for one of them first. */
static bool put_leaders_first(struct zip_writer *zip)
{
    struct buffer sorted = {0};
    struct buffer ranges = {0};
    uint64_t position = 0;
    for (enum zip_rank rank = RANK_FIRST; rank < RANK_LAST; rank++)
        gather_rank(zip, rank, &sorted, &ranges, &position);
    const size_t leading = BUFFER_COUNT(&ranges, struct stretch);
    gather_rank(zip, RANK_LAST, &sorted, &ranges, &position);
    buffer_free(&zip->members);
    zip->members = sorted;
    const bool moved = sorted.failed || ranges.failed
                           ? job_no_memory(zip->job)
                           : zip_output_reorder(&zip->out, BUFFER_ITEMS(&ranges, struct stretch),
                                                BUFFER_COUNT(&ranges, struct stretch), leading);
    buffer_free(&ranges);
    return moved;
}

bool zip_writer_finish(struct zip_writer *zip)
{
    struct zip_output *out = &zip->out;
    if (!deflate_queue_flush(zip->queue))
        return false;
    if (reorders(zip) && !put_leaders_first(zip))
        return false;
    const uint64_t directory_at = zip_output_position(out);
    for (size_t at = 0; at < zip_writer_count(zip); at++) {
        zip_put_directory_entry(&out->pending, member_at(zip, at));
        if (!zip_output_flush_if_due(out))
            return false;
    }
    zip_put_end(&out->pending, zip_writer_count(zip), directory_at,
                zip_output_position(out) - directory_at);
    if (zip->passphrase.size > 0)
        job_note(zip->job, out->output->name,
                 "a zip does not hide names, sizes and times: only the contents are encrypted");
    return zip_output_flush(out);
}
