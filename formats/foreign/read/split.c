/* Tells by its name that a file is a volume of a set, and finds the others. */
#include "formats/foreign/read/split.h"

#include "formats/foreign/read/common/detect.h"
#include "formats/foreign/read/zip/directory.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { SIGNATURE_SIZE = 32 };

static bool stem_names_an_archive(const char *name, size_t stem_length)
{
    static const char *const endings[] = {".7z",  ".zip", ".tar", ".gz",  ".tgz", ".bz2", ".xz",
                                          ".zst", ".lz4", ".iso", ".rar", ".exe", ".cpio"};
    for (size_t at = 0; at < sizeof endings / sizeof *endings; at++) {
        const size_t length = strlen(endings[at]);
        if (stem_length > length &&
            strncasecmp(name + stem_length - length, endings[at], length) == 0)
            return true;
    }
    return false;
}

/* Whole archives are numbered too, as when backups are rotated. */
static struct input *join_numbered(struct volumes *volumes, struct input *given, struct job *job,
                                   struct numbered name)
{
    const bool names_archive = stem_names_an_archive(given->name, name.stem_length);
    const bool is_7z = input_begins(given, SEVENZIP_SIGNATURE);
    const bool is_zip = input_begins(given, ZIP_MEMBER_SIGNATURE);
    if (name.number > 1 && names_archive && !is_7z && !layer_begins(bytes_of(&given->head)) &&
        !zip_is_whole(given, job))
        volumes_refuse_later_numbered(given, job);
    if (name.number != 1 || !(names_archive || is_7z || is_zip) || zip_is_whole(given, job))
        return given;
    volumes_add_numbered(volumes, given, job, name);
    return volumes_count(volumes) > 0 ? &volumes->joined : given;
}

/* Adds NAME.z01 and those after it, up to `count` or the first that is missing. */
static void add_zip_volumes(struct volumes *volumes, const struct input *given, struct job *job,
                            size_t stem_length, uint64_t count)
{
    const char letter = given->name[stem_length + 1];
    for (uint64_t number = 1; number <= count; number++) {
        char ending[32];
        snprintf(ending, sizeof ending, ".%c%02ju", letter, (uintmax_t)number);
        if (!volumes_add(volumes, given, job, stem_length, ending))
            return;
    }
}

/* `last` is the file NAME.zip, which says how many volumes come before it. */
static struct input *join_zip(struct volumes *volumes, struct input *given, struct job *job,
                              size_t stem_length, const struct input *last, const char *last_ending)
{
    const uint64_t count = zip_count_earlier_volumes(last, job);
    if (count == 0)
        return given;
    add_zip_volumes(volumes, given, job, stem_length, count);
    if (volumes_count(volumes) == count)
        volumes_add(volumes, given, job, stem_length, last_ending);
    if (volumes->missing)
        job_report_failure(job, HARC_NOT_FOUND, given->name, "%s", volumes->missing);
    return &volumes->joined;
}

static struct input *join_from_z01(struct volumes *volumes, struct input *given, struct job *job,
                                   struct numbered name)
{
    const char *ending = given->name[name.stem_length + 1] == 'Z' ? ".ZIP" : ".zip";
    if (name.number != 1) {
        volumes_refuse_later(given, job, name.stem_length, ending);
        return NULL;
    }
    struct volumes last = {0};
    struct input *input = given;
    if (volumes_add(&last, given, job, name.stem_length, ending))
        input = join_zip(volumes, given, job, name.stem_length, &last.joined, ending);
    else if (last.missing)
        job_report_failure(job, HARC_NOT_FOUND, given->name, "%s", last.missing);
    volumes_free(&last);
    return input;
}

struct input *split_join(struct volumes *volumes, struct input *given, struct job *job)
{
    if (given->volumes)
        return given;
    if (!volumes_can_be_found(given)) {
        if (parse_numbered(given->name, "", 3).number == 1 ||
            parse_numbered(given->name, "z", 2).number)
            volumes->missing = VOLUMES_NEED_A_PATH;
        return given;
    }
    if (!input_peek(given, job, SIGNATURE_SIZE))
        return NULL;
    const char *name = given->name;
    const char *dot = strrchr(name, '.');
    const struct numbered numbered = parse_numbered(name, "", 3);
    const struct numbered zip_part = parse_numbered(name, "z", 2);
    struct input *input = given;
    if (numbered.digits)
        input = join_numbered(volumes, given, job, numbered);
    else if (zip_part.digits && !zip_is_whole(given, job))
        input = join_from_z01(volumes, given, job, zip_part);
    else if (dot && (strcasecmp(dot, ".zip") == 0 || strcasecmp(dot, ".zipx") == 0))
        input = join_zip(volumes, given, job, (size_t)(dot - name), given, dot);
    return job_failed(job) ? NULL : input;
}
