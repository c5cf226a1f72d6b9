/* The files of an archive that was split into volumes, read as one input. */
#include "formats/foreign/read/volumes.h"

#include <stdio.h>
#include <string.h>

bool volumes_can_be_found(const struct input *given)
{
    return given->stream.kind == HARC_STREAM_PATH && given->seekable && !given->spooled;
}

void volumes_refuse_later(const struct input *given, size_t stem_length, const char *ending)
{
    job_report_failure(given->job, HARC_INVALID, given->name,
                       "is a later volume of a set: give %.*s%s, with the others beside it",
                       (int)stem_length, given->name, ending);
}

size_t volumes_count(const struct volumes *volumes)
{
    return BUFFER_COUNT(&volumes->list, struct volume);
}

const struct volume *volumes_at(const struct volumes *volumes, size_t index)
{
    return BUFFER_ITEMS(&volumes->list, const struct volume) + index;
}

static void close_file(struct volumes *volumes)
{
    input_close(&volumes->file);
    volumes->file = (struct input){0};
    volumes->file_name = NULL;
}

static bool open_file(struct volumes *volumes, struct job *job, const char *name)
{
    close_file(volumes);
    const harc_stream stream = {.struct_size = sizeof stream, .name = name};
    if (!input_open(&volumes->file, job, &stream))
        return false;
    if (!volumes->file.seekable)
        return job_fail(job, HARC_UNSUPPORTED, name, "is a pipe, and a volume must be a file");
    volumes->file_name = name;
    return true;
}

/* It tries under a job of its own, since a volume that is not there need not be a failure. */
static bool is_missing(struct volumes *volumes, const char *name)
{
    struct job trial;
    job_init(&trial, NULL, 1);
    open_file(volumes, &trial, name);
    close_file(volumes);
    const harc_status status = job_status(&trial);
    job_destroy(&trial);
    return status == HARC_NOT_FOUND;
}

static int64_t read_at(void *context, void *data, size_t size, uint64_t position)
{
    struct volumes *volumes = context;
    const struct volume *volume = stretch_find(&volumes->list, sizeof *volume, position);
    if (!volume)
        return 0;
    if (volumes->file_name != volume->name &&
        !open_file(volumes, volumes->joined.job, volume->name))
        return -1;
    const uint64_t offset = position - volume->stretch.start;
    const uint64_t left = volume->stretch.size - offset;
    size_t count = size < left ? size : (size_t)left;
    return input_read_at(&volumes->file, data, count, offset, &count, false) ? (int64_t)count : -1;
}

bool volumes_add(struct volumes *volumes, const struct input *given, size_t stem_length,
                 const char *ending)
{
    struct job *job = given->job;
    const size_t size = stem_length + strlen(ending) + sizeof "the volume  is missing";
    char *name = arena_alloc(&volumes->arena, size);
    char *message = arena_alloc(&volumes->arena, size);
    if (!name || !message)
        return job_no_memory(job);
    snprintf(name, size, "%.*s%s", (int)stem_length, given->name, ending);
    snprintf(message, size, "the volume %s is missing", name);
    volumes->missing = is_missing(volumes, name) ? message : NULL;
    if (volumes->missing || !open_file(volumes, job, name))
        return false;
    const harc_stream stream = {.struct_size = sizeof stream,
                                .kind = HARC_STREAM_CALLBACKS,
                                .name = given->name,
                                .context = volumes,
                                .read_at = read_at};
    if (volumes_count(volumes) == 0 && !input_open(&volumes->joined, job, &stream))
        return false;
    const struct volume volume = {{volumes->joined.size, volumes->file.size}, name};
    if (!buffer_append(&volumes->list, &volume, sizeof volume))
        return job_no_memory(job);
    volumes->joined.size += volume.stretch.size;
    return job_poll(job);
}

void volumes_free(struct volumes *volumes)
{
    close_file(volumes);
    input_close(&volumes->joined);
    buffer_free(&volumes->list);
    arena_free(&volumes->arena);
}
