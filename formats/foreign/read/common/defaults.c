/* What a member gets where its header says nothing, or says it in Windows' terms. */
#include "formats/foreign/read/common/defaults.h"

#include "text/path.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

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
