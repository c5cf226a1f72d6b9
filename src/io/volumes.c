/* The files of an archive that was split into volumes, read as one input. */
#include "io/volumes.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MAX_DIGITS = 6 };

struct numbered parse_numbered(const char *name, const char *letter, size_t fewest_digits)
{
    const char *dot = strrchr(name, '.');
    if (!dot || strncasecmp(dot + 1, letter, strlen(letter)) != 0)
        return (struct numbered){0};
    const char *number = dot + 1 + strlen(letter);
    const size_t digits = strspn(number, "0123456789");
    if (number[digits] || digits < fewest_digits || digits > MAX_DIGITS)
        return (struct numbered){0};
    return (struct numbered){(size_t)(dot - name), (int)digits, strtoul(number, NULL, 10)};
}

bool volumes_can_be_found(const struct input *given)
{
    return given->stream.kind == HARC_STREAM_PATH && given->seekable && !given->spooled;
}

void volumes_refuse_later(const struct input *given, struct job *job, size_t stem_length,
                          const char *ending)
{
    job_report_failure(job, HARC_INVALID, given->name,
                       "is a later volume of a set: give %.*s%s, with the others beside it",
                       (int)stem_length, given->name, ending);
}

void volumes_refuse_later_numbered(const struct input *given, struct job *job)
{
    const struct numbered name = parse_numbered(given->name, "", 3);
    char ending[32];
    snprintf(ending, sizeof ending, ".%0*d", name.digits, 1);
    if (name.number > 1 && given->name[name.stem_length + 1] == '0')
        volumes_refuse_later(given, job, name.stem_length, ending);
}

size_t volumes_count(const struct volumes *volumes)
{
    return BUFFER_COUNT(&volumes->list, struct volume_file);
}

const struct volume_file *volumes_at(const struct volumes *volumes, size_t index)
{
    return BUFFER_ITEMS(&volumes->list, const struct volume_file) + index;
}

static bool measure(struct job *job, const char *name, uint64_t *size)
{
    struct input file;
    bool measured = input_open(&file, job, &(harc_stream){.name = name});
    if (measured && !file.seekable)
        measured = job_fail(job, HARC_UNSUPPORTED, name, "is a pipe, and a volume must be a file");
    *size = file.size;
    input_close(&file);
    return measured;
}

bool volumes_add(struct volumes *volumes, const struct input *given, struct job *job,
                 size_t stem_length, const char *ending)
{
    const char *name =
        arena_format(&volumes->arena, "%.*s%s", (int)stem_length, given->name, ending);
    const char *message =
        name ? arena_format(&volumes->arena, "the volume %s is missing", name) : NULL;
    if (!message)
        return job_no_memory(job);
    volumes->missing = access(name, F_OK) != 0 && errno == ENOENT ? message : NULL;
    struct volume_file volume = {.stretch.start = volumes->joined.size, .name = name};
    if (volumes->missing || !measure(job, name, &volume.stretch.size))
        return false;
    if (volumes_count(volumes) == 0)
        volumes->joined = (struct input){.name = given->name,
                                         .seekable = true,
                                         .stream = {.kind = HARC_STREAM_CALLBACKS, .fd = -1},
                                         .volumes = &volumes->list};
    if (!buffer_append(&volumes->list, &volume, sizeof volume))
        return job_no_memory(job);
    volumes->joined.size += volume.stretch.size;
    return job_poll(job);
}

void volumes_add_numbered(struct volumes *volumes, const struct input *given, struct job *job,
                          struct numbered name)
{
    for (unsigned long number = 1;; number++) {
        char ending[32];
        snprintf(ending, sizeof ending, ".%0*lu", name.digits, number);
        if (!volumes_add(volumes, given, job, name.stem_length, ending))
            break;
    }
    const size_t count = volumes_count(volumes);
    /* Only the last volume is smaller than the first, so none is missing after a smaller one. */
    if (count > 0 &&
        volumes_at(volumes, count - 1)->stretch.size < volumes_at(volumes, 0)->stretch.size)
        volumes->missing = NULL;
}

void volumes_free(struct volumes *volumes)
{
    input_close(&volumes->joined);
    buffer_free(&volumes->list);
    arena_free(&volumes->arena);
}
