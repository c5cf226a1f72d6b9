/* Fills in a member's entry: from libarchive's, from Windows' terms, or else with defaults. */
#include "formats/foreign/read/common/import.h"

#include "text/path.h"
#include "text/utf8.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

enum { NOBODY = 65534 };

/* Cutting an id to 32 bits could make it root's. */
uint32_t import_id(int64_t id)
{
    return id >= 0 && id < UINT32_MAX ? (uint32_t)id : NOBODY;
}

static const char *copy_unless_empty(struct arena *arena, const char *text)
{
    return text && *text ? arena_string(arena, text) : NULL;
}

void import_entry(struct reader *reader, struct archive_entry *header, bool may_be_link)
{
    struct arena *arena = &reader->arena;
    harc_entry *entry = &reader->member.entry;
    const locale_t outer = uselocale(reader->locales.utf8);
    *entry = (harc_entry){.struct_size = sizeof *entry,
                          .path = copy_unless_empty(arena, archive_entry_pathname(header)),
                          .type = entry_type_of_mode(archive_entry_filetype(header)),
                          .mtime = archive_entry_mtime(header),
                          .mtime_nsec = (uint32_t)archive_entry_mtime_nsec(header),
                          .mode = archive_entry_perm(header) & MODE_BITS,
                          .uid = import_id(archive_entry_uid(header)),
                          .gid = import_id(archive_entry_gid(header)),
                          .user = copy_unless_empty(arena, archive_entry_uname(header)),
                          .group = copy_unless_empty(arena, archive_entry_gname(header))};
    if (may_be_link)
        entry->link = copy_unless_empty(arena, archive_entry_hardlink(header));
    if (entry->link) {
        entry->type = HARC_HARDLINK;
    } else if (entry->type == HARC_SYMLINK) {
        entry->link = copy_unless_empty(arena, archive_entry_symlink(header));
    } else if (entry->type == HARC_FILE) {
        entry->size = (uint64_t)archive_entry_size(header);
        reader->member.sparse = archive_entry_sparse_count(header) > 0;
    } else if (entry_is_device(entry)) {
        entry->device_major = (uint32_t)archive_entry_rdevmajor(header);
        entry->device_minor = (uint32_t)archive_entry_rdevminor(header);
    }
    reader->member.is_socket = archive_entry_filetype(header) == AE_IFSOCK;
    uselocale(outer);
}

void import_as_file(struct reader *reader, uint64_t size)
{
    harc_entry *entry = &reader->member.entry;
    const bool had_folder_mode = entry->type == HARC_DIRECTORY;
    entry->type = HARC_FILE;
    entry->size = size;
    entry->link = NULL;
    entry->device_major = 0;
    entry->device_minor = 0;
    reader->member.is_socket = false;
    if (had_folder_mode)
        entry->mode &= 0666;
}

static const char *convert_name(struct reader *reader, const char *name, bool stated_as_utf8)
{
    if (!name || (stated_as_utf8 && utf8_is_valid(name, strlen(name))))
        return name;
    const char *converted = charset_convert(&reader->charset, name);
    return converted == name ? name : arena_string(&reader->arena, converted);
}

void import_convert_names(struct reader *reader, bool stated_as_utf8)
{
    harc_entry *entry = &reader->member.entry;
    entry->path = convert_name(reader, entry->path, stated_as_utf8);
    entry->link = convert_name(reader, entry->link, stated_as_utf8);
}

/* umask() reads the mask only by changing it, which other threads would notice, so /proc is tried
 * first. Failing that, the mask is for a moment the strictest that lets its owner work. */
uint32_t process_umask(void)
{
    static const char key[] = "Umask:";
    long found = -1;
    FILE *status = fopen("/proc/self/status", "re");
    for (char line[256]; status && found < 0 && fgets(line, sizeof line, status);)
        if (strncmp(line, key, strlen(key)) == 0)
            found = strtol(line + strlen(key), NULL, 8);
    if (status)
        fclose(status);
    if (found >= 0)
        return (uint32_t)found;
    const mode_t mask = umask(077);
    umask(mask);
    return mask;
}

void set_default_mode(const struct reader *reader, harc_entry *entry, bool read_only)
{
    if (entry->type == HARC_SYMLINK)
        entry->mode = 0777;
    else if (entry->type == HARC_DIRECTORY)
        entry->mode = 0777 & ~reader->umask;
    else
        entry->mode = (read_only ? 0444U : 0666U) & ~reader->umask;
}

uint32_t mode_if_known(uint32_t mode)
{
    return entry_type_of_mode(mode) || S_ISSOCK(mode) || (mode & S_IFMT) == 0 ? mode : 0;
}

void set_type_and_mode(struct reader *reader, struct attributes attributes)
{
    harc_entry *entry = &reader->member.entry;
    const uint32_t mode = mode_if_known(attributes.unix_mode);
    if (attributes.has_data)
        entry->type = S_ISLNK(mode) ? HARC_SYMLINK : HARC_FILE;
    else
        entry->type = attributes.is_folder || S_ISDIR(mode) ? HARC_DIRECTORY : HARC_FILE;
    entry->mode = mode & MODE_BITS;
    if (mode == 0 || (entry->type == HARC_FILE && (S_ISDIR(mode) || S_ISLNK(mode))))
        set_default_mode(reader, entry, attributes.read_only);
    else if (entry->type == HARC_DIRECTORY && !S_ISDIR(mode))
        entry->mode |= (entry->mode & 0444) >> 2; /* Whoever may read it may enter it. */
}

void read_link_target(struct reader *reader)
{
    harc_entry *entry = &reader->member.entry;
    struct buffer target = {0};
    for (struct data_run block; target.size <= MAX_PATH_LENGTH && reader_read(reader, &block);)
        if (!buffer_append_text(&target, (const char *)block.data, block.size))
            job_no_memory(reader->job);
    if (target.size > MAX_PATH_LENGTH || strlen(buffer_text(&target)) != target.size)
        reader_lose(reader, HARC_UNSUPPORTED,
                    "left out: it is marked as a symlink, but its content is no path; " USE_7ZIP);
    if (!reader->member.fault)
        entry->link = arena_string(&reader->arena, buffer_text(&target));
    entry->size = 0;
    buffer_free(&target);
}

void set_windows_time(harc_entry *entry, uint64_t ticks)
{
    const uint64_t ticks_per_second = 10000000;
    const int64_t seconds_before_1970 = 11644473600;
    entry->mtime = (int64_t)(ticks / ticks_per_second) - seconds_before_1970;
    entry->mtime_nsec = (uint32_t)(ticks % ticks_per_second) * 100;
}

static bool examine_archive(const struct reader *reader, struct stat *status)
{
    const int fd = reader->given->stream.fd;
    return fd >= 0 && fstat(fd, status) == 0 && S_ISREG(status->st_mode);
}

void take_archive_time(const struct reader *reader, harc_entry *entry)
{
    struct stat status;
    if (!examine_archive(reader, &status))
        status.st_mtim = (struct timespec){.tv_sec = time(NULL)};
    entry->mtime = status.st_mtim.tv_sec;
    entry->mtime_nsec = (uint32_t)status.st_mtim.tv_nsec;
}

void hide_like_archive(const struct reader *reader, harc_entry *entry)
{
    struct stat status;
    if (!examine_archive(reader, &status))
        return;
    if (!(status.st_mode & S_IRGRP))
        entry->mode &= ~(uint32_t)S_IRWXG;
    if (!(status.st_mode & S_IROTH))
        entry->mode &= ~(uint32_t)S_IRWXO;
}

char *archive_file_name(struct reader *reader)
{
    const struct input *given = reader->given;
    if (given->stream.kind != HARC_STREAM_PATH && given->stream.kind != HARC_STREAM_URL)
        return NULL;
    const char *name = path_base(given->name);
    size_t length = strlen(name);
    if (length == 0 || path_names_descriptor(given->name))
        return NULL;
    if (volumes_count(&reader->volumes) > 0 && length > 4 && strcmp(name + length - 4, ".001") == 0)
        length -= 4;
    return arena_text(&reader->arena, name, length);
}

const char *default_member_name(struct reader *reader)
{
    char *name = archive_file_name(reader);
    char *dot = name ? strrchr(name + strspn(name, "."), '.') : NULL;
    if (!dot)
        return "data";
    *dot = '\0';
    return name;
}
