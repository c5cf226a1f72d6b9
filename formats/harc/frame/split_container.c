/* Tells the volumes of a harc archive from whole archives that have numbers, as rotation leaves
 * them. */
#include "formats/harc/read.h"

#include "formats/harc/scan/scanner.h"

#include <string.h>
#include <strings.h>

static bool has_signature_at(const struct input *input, struct job *job, uint64_t offset)
{
    uint8_t start[HARC_SIGNATURE_BYTES];
    return input_read_whole(input, job, start, sizeof start, offset) &&
           signature_begins(start, sizeof start);
}

static bool stem_names_container(const char *name, size_t stem_length)
{
    const size_t length = strlen(".harc");
    return stem_length > length && strncasecmp(name + stem_length - length, ".harc", length) == 0;
}

/* Whether `volumes` now holds a set of several. */
static bool find_set(struct volumes *volumes, const struct input *input, struct job *job,
                     struct numbered name)
{
    if (name.number != 1 || !volumes_can_be_found(input))
        return false;
    if (!stem_names_container(input->name, name.stem_length) && !has_signature_at(input, job, 0))
        return false;
    volumes_add_numbered(volumes, input, job, name);
    if (volumes_count(volumes) < 2)
        return false;
    if (!has_signature_at(&volumes->joined, job, volumes_at(volumes, 1)->stretch.start))
        return true;
    volumes->missing = NULL;
    return false;
}

bool split_container_join(struct volumes *volumes, struct input *input, struct job *job)
{
    const struct numbered name = parse_numbered(input->name, "", 3);
    if (find_set(volumes, input, job, name)) {
        input->volumes = &volumes->list;
        input->size = volumes->joined.size;
    } else if (name.number > 1 && volumes_can_be_found(input) &&
               stem_names_container(input->name, name.stem_length) &&
               !has_signature_at(input, job, 0)) {
        volumes_refuse_later_numbered(input, job);
    }
    return !job_failed(job);
}

bool split_container_refuse(struct job *job, const char *path)
{
    if (parse_numbered(path, "", 3).digits == 0)
        return true;
    struct volumes volumes = {0};
    struct input input;
    if (input_open(&input, job, &(harc_stream){.name = path}) &&
        split_container_join(&volumes, &input, job) && input.volumes)
        job_report_failure(job, HARC_INVALID, path,
                           "is a volume of a set, which can only be read: join them with cat");
    input_close(&input);
    volumes_free(&volumes);
    return !job_failed(job);
}

void split_container_report_missing(const struct volumes *volumes, const struct input *input,
                                    struct job *job)
{
    struct frame trailer;
    if (volumes->missing && !scan_last_trailer(input, job, &trailer))
        job_problem_once(job, HARC_NOT_FOUND, input->name, "%s", volumes->missing);
}
