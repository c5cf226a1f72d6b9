/* Puts the records of a zip around the segments that the deflate queue hands back.
 *
 * A member's header comes before its data, but holds its CRC and sizes. There are three cases:
 *
 * - A member of one segment is complete when its header is written.
 * - A longer one leaves them to a descriptor after its data, where that is safe to read.
 * - Otherwise the header is written again at the member's end or, in a pipe, the data waits. */
#include "formats/foreign/write/zip_writer.h"

#include "base/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { FLUSH_SIZE = 256 << 10 };

/* DEFLATE adds far less than 1% to content of this size, which therefore stays below 4 GiB. */
#define SURELY_NARROW_SIZE ((uint64_t)ZIP64_MARK / 101 * 100)

static struct zip_member *member_at(const struct zip_writer *zip, size_t index)
{
    return BUFFER_ITEMS(&zip->members, struct zip_member) + index;
}

size_t zip_writer_count(const struct zip_writer *zip)
{
    return BUFFER_COUNT(&zip->members, struct zip_member);
}

static uint64_t position(const struct zip_writer *zip)
{
    return zip->output->position + zip->pending.size;
}

static bool flush(struct zip_writer *zip)
{
    if (zip->pending.failed)
        return job_no_memory(zip->output->job);
    const bool written = output_write(zip->output, zip->pending.data, zip->pending.size);
    buffer_clear(&zip->pending);
    return written;
}

static bool flush_if_due(struct zip_writer *zip)
{
    return (zip->pending.size < FLUSH_SIZE && !zip->pending.failed) || flush(zip);
}

static bool put_data(struct zip_writer *zip, const uint8_t *data, size_t size)
{
    if (size >= FLUSH_SIZE)
        return flush(zip) && output_write(zip->output, data, size);
    buffer_append(&zip->pending, data, size);
    return flush_if_due(zip);
}

static void put_header(struct zip_writer *zip, struct zip_member *member)
{
    member->header_at = position(zip);
    zip_put_header(&zip->pending, member);
    member->data_at = position(zip);
}

static bool rewrite_header(struct zip_writer *zip, const struct zip_member *member)
{
    if (!flush(zip))
        return false;
    struct buffer *header = &zip->pending;
    zip_put_header(header, member);
    if (header->failed)
        return job_no_memory(zip->output->job);
    if (!fd_write_at(zip->output->fd, header->data, header->size, zip->origin + member->header_at))
        return job_fail_errno(zip->output->job, errno, zip->output->name, "write");
    buffer_clear(header);
    return true;
}

static bool write_held(struct zip_writer *zip, struct zip_member *member)
{
    struct job *job = zip->output->job;
    put_header(zip, member);
    for (uint64_t at = 0; at < zip->held.size; at += FLUSH_SIZE) {
        const uint64_t left = zip->held.size - at;
        const size_t step = left < FLUSH_SIZE ? (size_t)left : FLUSH_SIZE;
        uint8_t *room = buffer_extend(&zip->pending, step);
        if (!room)
            return job_no_memory(job);
        if (!spool_read(&zip->held, job, room, step, at))
            return false;
        if (!flush(zip))
            return false;
        if (!job_poll(job))
            return false;
    }
    spool_free(&zip->held);
    return true;
}

static bool write_segment(void *context, const struct coded_segment *segment)
{
    struct zip_writer *zip = context;
    struct zip_member *member = member_at(zip, zip->members_written);
    member->is_deflated = segment->is_deflated;
    member->crc = segment->content_crc;
    member->size = segment->content_size;
    member->stored_size += segment->size;
    if (segment->is_last)
        zip->members_written++;

    if (segment->is_first && segment->is_last) {
        member->has_descriptor = false;
        member->has_wide_sizes = false;
        put_header(zip, member);
        return put_data(zip, segment->data, segment->size);
    }
    if (!member->has_descriptor && zip->access == ZIP_APPEND_ONLY)
        return spool_append(&zip->held, zip->output->job, segment->data, segment->size) &&
               (!segment->is_last || write_held(zip, member));
    if (segment->is_first)
        put_header(zip, member);
    if (!put_data(zip, segment->data, segment->size))
        return false;
    if (!segment->is_last)
        return true;
    if (!member->has_descriptor)
        return rewrite_header(zip, member);
    zip_put_descriptor(&zip->pending, member);
    return flush_if_due(zip);
}

static void find_access(struct zip_writer *zip)
{
    const struct output *output = zip->output;
    struct stat status;
    zip->access = ZIP_APPEND_ONLY;
    if (output->write || fstat(output->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return;
    const int flags = fcntl(output->fd, F_GETFL);
    const off_t origin = lseek(output->fd, 0, SEEK_CUR);
    if (flags < 0 || (flags & O_APPEND) || origin < 0)
        return;
    zip->origin = (uint64_t)origin;
    zip->access = (flags & O_ACCMODE) == O_RDWR ? ZIP_REWRITABLE_AND_READABLE : ZIP_REWRITABLE;
}

bool zip_writer_open(struct zip_writer *zip, struct output *output, int level)
{
    tzset();
    zip->output = output;
    find_access(zip);
    zip->queue = deflate_queue_new(output->job, level, write_segment, zip);
    return zip->queue != NULL;
}

void zip_writer_free(struct zip_writer *zip)
{
    deflate_queue_free(zip->queue);
    buffer_free(&zip->members);
    arena_free(&zip->names);
    buffer_free(&zip->pending);
    spool_free(&zip->held);
}

static const char *member_name(struct zip_writer *zip, const harc_entry *entry)
{
    const size_t length = strlen(entry->path);
    char *name = arena_alloc(&zip->names, length + sizeof "/");
    if (name) {
        memcpy(name, entry->path, length + 1);
        if (entry->type == HARC_DIRECTORY)
            memcpy(name + length, "/", sizeof "/");
    }
    return name;
}

/* A reader without the directory cannot find the end of stored data, and Java's refuses to try. It
 * also takes the width of a descriptor from the member's true sizes, where others take it from the
 * header, so a descriptor serves only if the header can foretell them. */
static bool suits_descriptor(uint64_t size, bool size_unknown, bool store)
{
    return !store && !size_unknown && (size <= SURELY_NARROW_SIZE || size > ZIP64_MARK);
}

bool zip_writer_begin(struct zip_writer *zip, const harc_entry *entry, bool size_unknown,
                      bool store)
{
    const uint32_t type = entry->type == HARC_DIRECTORY ? S_IFDIR
                          : entry->type == HARC_SYMLINK ? S_IFLNK
                                                        : S_IFREG;
    const struct zip_member member = {
        .name = member_name(zip, entry),
        .mode = type | entry->mode,
        .mtime = (uint32_t)entry->mtime,
        .uid = entry->uid,
        .gid = entry->gid,
        .has_descriptor = suits_descriptor(entry->size, size_unknown, store),
        .has_wide_sizes = size_unknown || entry->size > SURELY_NARROW_SIZE};
    if (!member.name || !buffer_append(&zip->members, &member, sizeof member))
        return job_no_memory(zip->output->job);
    if (!deflate_queue_begin(zip->queue, store || type != S_IFREG ? STREAM_STORED : STREAM_SMALLER))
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
    return member->data_at + member->stored_size <= zip->output->position || flush(zip);
}

bool zip_writer_finish(struct zip_writer *zip)
{
    if (!deflate_queue_flush(zip->queue))
        return false;
    const uint64_t directory_at = position(zip);
    for (size_t at = 0; at < zip_writer_count(zip); at++) {
        zip_put_directory_entry(&zip->pending, member_at(zip, at));
        if (!flush_if_due(zip))
            return false;
    }
    zip_put_end(&zip->pending, zip_writer_count(zip), directory_at, position(zip) - directory_at);
    return flush(zip);
}
