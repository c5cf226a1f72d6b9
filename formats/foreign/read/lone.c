/* A compressed file that holds no archive, read as an archive of one member. */
#include "formats/foreign/read/lone.h"

#include "formats/foreign/read/common/import.h"

#include <string.h>
#include <strings.h>

/* Something other than dots must remain. */
static bool cut_ending(char *name, const char *ending)
{
    const size_t length = strlen(name);
    const size_t cut = strlen(ending);
    if (length <= cut + strspn(name, ".") || strcasecmp(name + length - cut, ending) != 0)
        return false;
    name[length - cut] = '\0';
    return true;
}

/* The archive's name without the layers' endings, or NULL if it does not have the first. */
static char *name_without_endings(struct reader *reader)
{
    const struct detected *detected = &reader->detected;
    char *name = archive_file_name(reader);
    size_t count = 0;
    while (name && count < detected->layer_count) {
        const struct layer *layer = detected->layers[count];
        if (!cut_ending(name, layer->kind->ending) && !cut_ending(name, layer->kind->long_ending))
            break;
        count++;
    }
    return count > 0 ? name : NULL;
}

bool is_lone_file(struct reader *reader)
{
    const struct detected *detected = &reader->detected;
    for (size_t at = 0; at < detected->layer_count; at++)
        if (detected->layers[at]->kind->filter == ARCHIVE_FILTER_RPM)
            return false;
    if (detected->layer_count == 0)
        return false;
    /* Only the name tells an empty tar from a small file of zeros. */
    if (detected->family == FAMILY_TAR && detected->input->head.data[0] == 0) {
        char *name = name_without_endings(reader);
        return name && !cut_ending(name, ".tar");
    }
    return detected->family == FAMILY_UNKNOWN || detected->family == FAMILY_PROGRAM;
}

static bool is_plain_name(const char *name)
{
    return name && name[strspn(name, ".")] && !strchr(name, '/');
}

static void describe(struct reader *reader)
{
    harc_entry *entry = &reader->member.entry;
    const struct gzip_header gzip = gzip_parse_header(bytes_of(&reader->given->head));
    reader->member.size_unknown = true;
    entry->type = HARC_FILE;
    entry->path = name_without_endings(reader);
    if (!entry->path)
        entry->path = is_plain_name(gzip.name) ? arena_string(&reader->arena, gzip.name)
                                               : default_member_name(reader);
    set_default_mode(reader, entry, false);
    hide_like_archive(reader, entry);
    take_archive_time(reader, entry);
    if (gzip.mtime) {
        entry->mtime = gzip.mtime;
        entry->mtime_nsec = 0;
    }
}

static bool next(struct reader *reader)
{
    if (reader->count == 0) {
        reader_start_member(reader);
        describe(reader);
        return true;
    }
    if (!reader->member.fault)
        reader_check_layers(reader);
    return false;
}

static bool content_is_lost(const struct reader *reader)
{
    return detected_has(&reader->detected, LAYER_CUT) ||
           detected_has(&reader->detected, LAYER_DAMAGED);
}

static bool read_block(struct reader *reader, struct data_run *block)
{
    const struct bytes bytes = feed_take(&reader->feed, UINT64_MAX);
    *block = (struct data_run){bytes.data, bytes.size, 0};
    if (bytes.size == 0 && content_is_lost(reader))
        reader_lose_to_cut(reader);
    return bytes.size > 0;
}

bool lone_reader_open(struct reader *reader)
{
    static const struct format_reader functions = {next, read_block, reader_measure, NULL, 0};
    if (content_is_lost(reader))
        return false;
    const struct remote *remote = reader->given->remote;
    if (remote && remote->is_encoded && !name_without_endings(reader))
        return job_fail(reader->job, HARC_UNSUPPORTED, reader->name,
                        "the server compresses it unasked (Content-Encoding): turn that off there, "
                        "or fetch the file with 'curl --compressed'");
    return reader_set_format(reader, &functions, "");
}
