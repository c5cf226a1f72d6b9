/* Walks the headers of a rar's volumes, and joins the parts of each file. */
#include "formats/foreign/read/rar/volumes.h"

#include "formats/foreign/read/common/import.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define ENCRYPTED_RAR "it is encrypted, and encrypted rar cannot be read: " USE_UNRAR

struct volume_walk {
    struct rar_volumes *rar;
    struct reader *reader;
    struct rar_header main; /* The first volume's. */
    uint64_t number;        /* Of this volume, from 0. */
    const char *name;
    uint64_t end; /* Of this volume. */
    struct buffer scratch;

    /* The file whose parts are being gathered. */
    struct buffer parts;
    struct buffer file_header;
    struct rar_traits traits;
};

struct volume_name {
    size_t stem_length; /* How much of the given name it shares. 0 if it cannot be told. */
    char ending[48];
};

/* Of volume `number`, from 0, going by the name of any volume. */
static struct volume_name name_volume(const char *given, bool has_part_names, uint64_t number)
{
    struct volume_name name = {0};
    const char *dot = strrchr(given, '.');
    if (!dot)
        return name;
    const bool upper = isupper((unsigned char)dot[1]);
    const char *digits = dot;
    while (has_part_names && digits > given && isdigit((unsigned char)digits[-1]))
        digits--;
    const int width = (int)(dot - digits);
    if (has_part_names && (width == 0 || width > 20))
        return name;
    name.stem_length = (size_t)(digits - given);
    if (has_part_names)
        snprintf(name.ending, sizeof name.ending, "%0*ju%s", width, (uintmax_t)number + 1,
                 upper ? ".RAR" : ".rar");
    else if (number == 0)
        snprintf(name.ending, sizeof name.ending, "%s", upper ? ".RAR" : ".rar");
    else
        snprintf(name.ending, sizeof name.ending, ".%c%02u",
                 (upper ? 'R' : 'r') + (int)((number - 1) / 100), (unsigned)((number - 1) % 100));
    return name;
}

PRINTF_LIKE(3, 4)
static void stop(struct volume_walk *walk, harc_status fault, const char *format, ...)
{
    walk->rar->fault = fault;
    va_list values;
    va_start(values, format);
    vsnprintf(walk->rar->cause, sizeof walk->rar->cause, format, values);
    va_end(values);
}

static void stop_at_damage(struct volume_walk *walk)
{
    if (walk->main.is_volume)
        stop(walk, HARC_DAMAGED, "the volume %s is damaged or cut short", walk->name);
    else
        stop(walk, HARC_DAMAGED, "the archive is damaged or cut short at byte %ju",
             (uintmax_t)walk->reader->feed.position);
}

static void refuse_later_volume(const struct volume_walk *walk)
{
    const struct reader *reader = walk->reader;
    const struct volume_name first = name_volume(reader->name, walk->main.has_part_names, 0);
    if (first.stem_length && volumes_can_be_found(reader->given))
        volumes_refuse_later(reader->given, reader->job, first.stem_length, first.ending);
    else
        job_report_failure(reader->job, HARC_INVALID, reader->name, VOLUMES_NEED_A_PATH);
}

static void end_file(struct volume_walk *walk)
{
    struct rar_volumes *rar = walk->rar;
    const struct stretch *parts = BUFFER_ITEMS(&walk->parts, const struct stretch);
    const size_t count = BUFFER_COUNT(&walk->parts, struct stretch);
    if (!buffer_append(&rar->traits, &walk->traits, sizeof walk->traits))
        job_no_memory(walk->reader->job);
    if (walk->main.is_volume) {
        uint64_t size = 0;
        for (size_t at = 0; at < count; at++)
            size += parts[at].size;
        rar_append_file(&walk->scratch, rar->version, bytes_of(&walk->file_header), size);
        splice_add_bytes(&rar->joined, &walk->scratch);
        for (size_t at = 0; at < count; at++)
            splice_add_range(&rar->joined, parts[at].start, parts[at].size);
    }
    buffer_clear(&walk->parts);
}

static void add_part(struct volume_walk *walk, const struct rar_header *header, struct stretch part)
{
    if (header->continues_earlier != (walk->parts.size > 0)) {
        if (walk->number == 0 && walk->rar->traits.size == 0)
            refuse_later_volume(walk);
        stop(walk, HARC_DAMAGED, "the volume %s does not continue the one before it", walk->name);
        return;
    }
    /* In a solid rar, libarchive would decode such a file even to pass over it. */
    if (header->traits.encrypted && walk->main.is_solid)
        job_report_failure(walk->reader->job, HARC_ENCRYPTED, walk->reader->name, ENCRYPTED_RAR);
    walk->traits = header->traits;
    buffer_clear(&walk->file_header);
    buffer_append(&walk->file_header, header->bytes.data, header->bytes.size);
    buffer_append(&walk->parts, &part, sizeof part);
    if (walk->file_header.failed || walk->parts.failed)
        job_no_memory(walk->reader->job);
    else if (!header->continues_later && part.size == header->data_size)
        end_file(walk);
}

/* From after the main header. Says whether another volume follows. */
static bool walk_volume(struct volume_walk *walk)
{
    struct feed *feed = &walk->reader->feed;
    while (!walk->rar->fault && !job_failed(walk->reader->job)) {
        struct rar_header header;
        /* Early versions of RAR wrote no end header. */
        if (feed->position == walk->end && walk->rar->version == RAR4 && !walk->main.has_part_names)
            return walk->parts.size > 0;
        if (!rar_peek_header(feed, walk->rar->version, &header)) {
            stop_at_damage(walk);
            break;
        }
        if (header.kind == RAR_END)
            return header.continues_later || walk->parts.size > 0;
        const uint64_t data_at = feed->position + header.bytes.size;
        const uint64_t left = walk->end - data_at;
        const struct stretch part = {data_at, header.data_size < left ? header.data_size : left};
        if (header.kind == RAR_FILE)
            add_part(walk, &header, part);
        feed_move(feed, part.start + part.size);
        if (part.size < header.data_size)
            stop_at_damage(walk);
    }
    return false;
}

static bool read_main_header(struct volume_walk *walk, enum rar_version *version,
                             struct rar_header *main)
{
    struct feed *feed = &walk->reader->feed;
    if (!rar_read_signature(feed, version))
        return false;
    if (!rar_peek_header(feed, *version, main))
        return false;
    if (main->kind == RAR_ENCRYPTION)
        return job_fail(walk->reader->job, HARC_ENCRYPTED, walk->reader->name, ENCRYPTED_RAR);
    feed_move(feed, feed->position + main->bytes.size);
    return main->kind == RAR_MAIN;
}

static bool open_next_volume(struct volume_walk *walk)
{
    struct reader *reader = walk->reader;
    struct volumes *volumes = &reader->volumes;
    walk->number++;
    const struct volume_name name =
        name_volume(reader->name, walk->main.has_part_names, walk->number);
    if (reader->feed.input != &volumes->joined || reader->detected.input != reader->given ||
        !name.stem_length) {
        stop(walk, HARC_NOT_FOUND, VOLUMES_NEED_A_PATH);
        return false;
    }
    if (!volumes_add(volumes, reader->given, reader->job, name.stem_length, name.ending)) {
        if (volumes->missing)
            stop(walk, HARC_NOT_FOUND, "%s", volumes->missing);
        return false;
    }
    const struct volume_file *volume = volumes_at(volumes, (size_t)walk->number);
    walk->name = volume->name;
    walk->end = volume->stretch.start + volume->stretch.size;
    feed_move(&reader->feed, volume->stretch.start);
    enum rar_version version;
    struct rar_header main;
    if (!read_main_header(walk, &version, &main))
        stop_at_damage(walk);
    else if (version != walk->rar->version ||
             (version == RAR5 && main.volume_number != walk->number))
        stop(walk, HARC_DAMAGED, "the volume %s does not continue the one before it", walk->name);
    return !walk->rar->fault;
}

/* Old volumes do not say that they are later ones, but their names do: NAME.r00. */
static bool is_later_volume(const struct volume_walk *walk)
{
    const char *dot = strrchr(walk->reader->name, '.');
    if (walk->main.has_part_names)
        return walk->main.is_later_volume;
    return dot && strlen(dot) == 4 && isdigit((unsigned char)dot[2]) &&
           isdigit((unsigned char)dot[3]);
}

static void join_volumes(struct volume_walk *walk)
{
    struct reader *reader = walk->reader;
    struct rar_volumes *rar = walk->rar;
    struct input *given = reader->given;
    if (is_later_volume(walk)) {
        refuse_later_volume(walk);
        return;
    }
    if (reader->detected.input == given && volumes_can_be_found(given))
        volumes_add(&reader->volumes, given, reader->job, strlen(given->name), "");
    if (volumes_count(&reader->volumes) > 0 && reader->detected.input == given) {
        const uint64_t position = reader->feed.position;
        feed_start(&reader->feed, &reader->volumes.joined, reader->job);
        feed_move(&reader->feed, position);
    }
    splice_start(&rar->joined, reader->feed.input, reader->job);
    rar_append_start(&walk->scratch, rar->version, walk->main.is_solid);
    splice_add_bytes(&rar->joined, &walk->scratch);
    while (walk_volume(walk))
        if (!open_next_volume(walk))
            break;
    walk->traits.lacks_part = true;
    if (walk->parts.size > 0)
        end_file(walk);
    rar_append_end(&walk->scratch, rar->version);
    splice_add_bytes(&rar->joined, &walk->scratch);
}

bool rar_volumes_read(struct rar_volumes *rar, struct reader *reader, uint64_t start)
{
    struct input *input = reader->detected.input;
    struct volume_walk walk = {
        .rar = rar, .reader = reader, .name = reader->name, .end = input->size};
    feed_move(&reader->feed, start);
    if (!read_main_header(&walk, &rar->version, &walk.main)) {
        job_report_failure(reader->job, HARC_DAMAGED, reader->name,
                           "the rar's first header is damaged or cut short");
    } else if (walk.main.is_volume) {
        join_volumes(&walk);
    } else {
        walk_volume(&walk);
        splice_start(&rar->joined, input, reader->job);
        splice_add_range(&rar->joined, start, input->size - start);
    }
    feed_start(&reader->feed, &rar->joined.input, reader->job);
    buffer_free(&walk.parts);
    buffer_free(&walk.file_header);
    return !job_failed(reader->job);
}

void rar_volumes_free(struct rar_volumes *rar)
{
    splice_free(&rar->joined);
    buffer_free(&rar->traits);
}

/* NULL if the walk did not come as far as that file. */
static const struct rar_traits *traits_of(const struct rar_volumes *rar, uint64_t index)
{
    if (index >= BUFFER_COUNT(&rar->traits, struct rar_traits))
        return NULL;
    return BUFFER_ITEMS(&rar->traits, const struct rar_traits) + index;
}

void rar_finish_member(const struct rar_volumes *rar, struct reader *reader, uint64_t index)
{
    harc_entry *entry = &reader->member.entry;
    reader->member.linkable = rar->version == RAR5 && entry->type != HARC_DIRECTORY;
    const struct rar_traits *traits = traits_of(rar, index);
    if (!traits)
        return;
    if (traits->from_windows)
        set_default_mode(reader, entry, traits->read_only);
    if (traits->lacks_part)
        reader_lose(reader, rar->fault, "%s", rar->cause);
    if (!reader->request.content || entry->type != HARC_FILE || entry->size == 0)
        return;
    if (traits->encrypted)
        reader_lose(reader, HARC_ENCRYPTED, ENCRYPTED_RAR);
    else if (traits->is_copy)
        reader_lose(reader, HARC_UNSUPPORTED,
                    "it refers to another member for its content (`rar -oi`), which libarchive "
                    "cannot follow: " USE_UNRAR);
}

void rar_explain_fault(const struct rar_volumes *rar, struct reader *reader, uint64_t index)
{
    const struct rar_traits *traits = traits_of(rar, index);
    if (reader->member.fault != HARC_DAMAGED || !traits || !traits->exceeds_dictionary)
        return;
    reader->member.fault = HARC_OK;
    reader_lose(reader, HARC_UNSUPPORTED,
                "it is a large member of a RAR 4, which is not always decoded rightly by "
                "%s: " USE_UNRAR,
                archive_version_string());
}

void rar_check_end(const struct rar_volumes *rar, struct reader *reader)
{
    if (rar->fault)
        reader_report(reader, rar->fault, "%s", rar->cause);
}

void rar_explain_stop(const struct rar_volumes *rar, struct reader *reader, uint64_t count)
{
    if (!rar->fault || traits_of(rar, count))
        return;
    reader_start_member(reader);
    reader_lose(reader, rar->fault, "%s", rar->cause);
}
