/* What the readers of all formats share: stepping from member to member, and reporting. */
#include "formats/foreign/read/common/reader.h"

#include "text/path.h"

#include <archive.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void reader_drop_format(struct reader *reader)
{
    if (reader->state)
        reader->format_reader->clear(reader->state);
    free(reader->state);
    reader->state = NULL;
}

bool reader_set_format(struct reader *reader, const struct format_reader *functions,
                       const char *format)
{
    reader_drop_format(reader);
    reader->format_reader = functions;
    if (functions->state_size > 0)
        reader->state = job_alloc(reader->job, functions->state_size);
    reader_name_format(reader, format);
    feed_start(&reader->feed, reader->detected.input, reader->job);
    return !job_failed(reader->job);
}

void reader_name_format(struct reader *reader, const char *format)
{
    const struct detected *detected = &reader->detected;
    snprintf(reader->format, sizeof reader->format, "%s", format);
    for (size_t at = detected->layer_count; at-- > 0;) {
        const struct layer *layer = detected->layers[at];
        /* An rpm is not called after its payload. */
        const size_t used = layer->kind->filter == ARCHIVE_FILTER_RPM ? 0 : strlen(reader->format);
        snprintf(reader->format + used, sizeof reader->format - used, "%s",
                 used ? layer->kind->ending : layer->kind->ending + 1);
    }
}

bool reader_read(struct reader *reader, struct data_run *block)
{
    if (reader->member.fault || job_failed(reader->job))
        return false;
    return reader->format_reader->read(reader, block);
}

void reader_measure(struct reader *reader)
{
    uint64_t size = 0;
    for (struct data_run block; reader->member.size_unknown && reader_read(reader, &block);) {
        size += block.size;
        reader->member.entry.size = size;
    }
}

bool reader_wants(struct reader *reader, const char *path)
{
    const struct request *request = &reader->request;
    if (!request->wants || !path)
        return true;
    const char *clean = path_clean(&reader->arena, path);
    return !clean || request->wants(request->wants_context, clean);
}

bool reader_wants_folder(struct reader *reader, const char *path)
{
    const struct request *request = &reader->request;
    const char *clean = request->wants_folder ? path_clean(&reader->arena, path) : NULL;
    return clean && request->wants_folder(request->wants_context, clean);
}

bool reader_refuse_plain(struct reader *reader)
{
    return !reader->must_prove_encrypted ||
           job_fail(reader->job, HARC_UNSAFE, reader->name,
                    "is not an encrypted harc archive or zip, though a passphrase was given");
}

void reader_start_member(struct reader *reader)
{
    arena_free(&reader->arena);
    reader->member = (struct member){.entry.struct_size = sizeof(harc_entry)};
}

void reader_lose(struct reader *reader, harc_status fault, const char *format, ...)
{
    struct member *member = &reader->member;
    if (member->fault)
        return;
    member->fault = fault;
    va_list values;
    va_start(values, format);
    vsnprintf(member->cause, sizeof member->cause, format, values);
    va_end(values);
}

void reader_lose_to_cut(struct reader *reader)
{
    const char *damage = detected_damage(&reader->detected);
    if (reader->volumes.missing)
        reader_lose(reader, HARC_NOT_FOUND, "%s", reader->volumes.missing);
    else
        reader_lose(reader, HARC_DAMAGED, "%s", damage ? damage : "the archive is cut short");
}

void reader_report(struct reader *reader, harc_status status, const char *format, ...)
{
    char text[2 * CAUSE_SIZE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (reader->count == 0)
        job_report_failure(reader->job, status, reader->name, "%s", text);
    else if (!job_failed(reader->job))
        job_problem(reader->job, status, reader->name, "%s", text);
}

bool reader_report_missing_volume(struct reader *reader)
{
    if (reader->volumes.missing)
        reader_report(reader, HARC_NOT_FOUND, "%s", reader->volumes.missing);
    return reader->volumes.missing != NULL;
}

void reader_report_stop(struct reader *reader)
{
    const struct member *member = &reader->member;
    reader_report(reader, member->fault, "%s%s", member->cause,
                  reader->count ? "; nothing more can be read" : "");
    /* The rest is sound, so a conversion must not pass for all that can be saved. */
    if (member->fault == HARC_UNSUPPORTED || member->fault == HARC_ENCRYPTED)
        job_fail_at_end(reader->job, member->fault);
}

void reader_check_layers(struct reader *reader)
{
    if (!reader->feed.input->seekable)
        feed_move(&reader->feed, UINT64_MAX);
    const char *damage = detected_damage(&reader->detected);
    if (damage && !reader_report_missing_volume(reader))
        reader_report(reader, HARC_DAMAGED, "%s", damage);
}
