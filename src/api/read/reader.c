/* Opens an archive, and tells its format by its content. */
#include "api/read/reader.h"

#include "api/modules.h"
#include "api/read/url.h"
#include "codec/filetype.h"
#include "formats/harc/frame/split_container.h"
#include "formats/harc/seal/seal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool open_input(harc_reader *reader, const harc_stream *in, const harc_read_options *options)
{
    struct job *job = &reader->job;
    harc_stream stream;
    if (!take_struct(job, &reader->options, sizeof reader->options, options, "harc_read_options"))
        return false;
    if (!check_flags(job, reader->options.flags, HARC_READ_ONLY_ENCRYPTED))
        return false;
    if (!take_struct(job, &stream, sizeof stream, in, "harc_stream"))
        return false;
    if (stream.kind == HARC_STREAM_URL)
        return input_open_url(&reader->input, job, stream.name);
    return input_open(&reader->input, job, &stream) &&
           split_container_join(&reader->volumes, &reader->input, job);
}

harc_status harc_reader_open(harc_reader **result, const harc_stream *in,
                             const harc_read_options *options, const harc_monitor *monitor)
{
    *result = NULL;
    harc_reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return report_no_memory(monitor);
    (void)copy_sized_struct(&reader->options, sizeof reader->options, options);
    struct job *job = &reader->job;
    job_init(job, monitor, reader->options.threads);
    reader->borrower = job;
    open_input(reader, in, options);
    const harc_status status = job_status(job);
    if (status == HARC_OK)
        *result = reader;
    else
        harc_reader_free(reader);
    return status;
}

void harc_reader_free(harc_reader *reader)
{
    if (!reader)
        return;
    container_free(reader->container);
    input_close(&reader->input);
    volumes_free(&reader->volumes);
    buffer_free(&reader->uses);
    arena_free(&reader->arena);
    job_destroy(&reader->job);
    free(reader);
}

/* libmagic says "PDF document, version 1.4" or "ASCII text, with CRLF line terminators". */
static void refuse(const struct input *input, struct job *job)
{
    const struct buffer *head = &input->head;
    struct type_detector detector = {0};
    const char *kind =
        head->size ? type_detector_describe(&detector, head->data, head->size) : NULL;
    if (kind) {
        const int length = (int)strcspn(kind, ",(");
        const int words = length - (length > 0 && kind[length - 1] == ' ');
        job_report_failure(job, HARC_NOT_ARCHIVE, input->name, "is not an archive (%.*s)", words,
                           kind);
    } else {
        job_report_failure(job, HARC_NOT_ARCHIVE, input->name,
                           head->size ? "is not an archive of any format that harc knows"
                                      : "is empty, not an archive");
    }
    type_detector_free(&detector);
}

void reader_lend(harc_reader *reader, struct job *job)
{
    reader->borrower = job;
    reader->has_checked_volumes = false;
    container_forget(reader->container, job);
}

void reader_restart(harc_reader *reader)
{
    if (job_status(&reader->job) != HARC_OK)
        reader_lend(reader, &reader->job);
    job_restart(&reader->job);
}

static bool rewind_input(harc_reader *reader, struct job *job)
{
    struct input *input = &reader->input;
    if (reader->borrower != job)
        reader_lend(reader, job);
    if (!input_rewind(input))
        job_report_failure(job, HARC_INVALID, input->name,
                           "is a pipe, which can be read only once");
    return !job_failed(job);
}

/* No other format takes an identity. A zip takes a passphrase, but anyone can add to it. */
static bool must_be_sealed(const harc_reader *reader)
{
    const char *format = harc_format_of_name(reader->input.name);
    const bool is_named_so = format && strcmp(format, "harc") == 0;
    return reader->options.identity_count > 0 ||
           (is_named_so && seal_is_required(&reader->options));
}

static enum likeness recognise(harc_reader *reader, struct job *job)
{
    if (reader->container)
        return IS_CONTAINER;
    const enum likeness likeness = container_recognise(&reader->input, job, reader->search_all);
    reader->input.holds_container = likeness == HOLDS_FRAMES;
    return likeness;
}

static struct container *show_snapshot(harc_reader *reader, struct job *job)
{
    if (!reader->has_checked_volumes && !job->is_silent) {
        reader->has_checked_volumes = true;
        split_container_report_missing(&reader->volumes, &reader->input, job);
    }
    if (!reader->container)
        reader->container = container_open(&reader->input, job, &reader->options);
    if (!reader->container)
        return NULL;
    return container_select(reader->container, job, reader->snapshot) ? reader->container : NULL;
}

/* Only trying the other formats tells a container that is damaged at both ends from one of them
 * that holds a container. A pipe cannot be tried twice. */
struct container *reader_container(harc_reader *reader, struct job *job)
{
    if (!rewind_input(reader, job))
        return NULL;
    bool is_container;
    if (must_be_sealed(reader))
        is_container = recognise(reader, job) != UNLIKE;
    else if (reader->input.seekable)
        is_container = reader_is_container(reader, job);
    else
        is_container = recognise(reader, job) == IS_CONTAINER;
    if (!is_container)
        return NULL;
    return rewind_input(reader, job) ? show_snapshot(reader, job) : NULL;
}

/* Only a source can tell another format from a container without its signature, and from a file
 * that is no archive. */
static struct container *find_container(harc_reader *reader, struct job *job, harc_status status,
                                        const char *refusal)
{
    struct container *container = reader_container(reader, job);
    if (container || job_failed(job))
        return container;
    const struct request request = {.content = false};
    struct source *source = reader_source(reader, job, &request);
    if (!source)
        return NULL;
    source->destroy(source);
    if (!reader->container)
        job_report_failure(job, status, reader->input.name, "%s", refusal);
    return reader->container;
}

struct container *reader_need_container(harc_reader *reader, struct job *job, harc_status status,
                                        const char *refusal)
{
    struct container *container = find_container(reader, job, status, refusal);
    if (!container || reader->input.seekable)
        return container;
    if (!reader_make_seekable(reader, job))
        return NULL;
    container_forget(container, job);
    return reader_container(reader, job);
}

static void refuse_to_decrypt(const struct input *input, struct job *job)
{
    job_report_failure(
        job, HARC_INVALID, input->name,
        "is encrypted, and the output would not be: give --decrypt if that is meant");
}

static const char *refuse_passphrase(void *context)
{
    const harc_reader *reader = context;
    struct job *job = reader->borrower;
    refuse_to_decrypt(&reader->input, job);
    return NULL;
}

/* NULL if the input is of no other format, or if the job failed. */
static struct source *open_foreign(harc_reader *reader, struct job *job,
                                   const struct request *request)
{
    struct input *input = &reader->input;
    const struct foreign *foreign = load_foreign_module(job, input->name);
    harc_read_options options = reader->options;
    if (reader->refuses_encrypted) {
        options.passphrase = refuse_passphrase;
        options.passphrase_context = reader;
    }
    struct source *source = foreign ? foreign->open_source(input, job, &options, request) : NULL;
    if (!source || (reader->snapshot >= -1 && reader->snapshot <= 1))
        return source;
    source->destroy(source);
    job_report_failure(job, HARC_NOT_FOUND, input->name,
                       "has no snapshot %" PRId64 ": only a harc archive has more than one",
                       reader->snapshot);
    return NULL;
}

bool reader_is_container(harc_reader *reader, struct job *job)
{
    const enum likeness likeness = recognise(reader, job);
    if (likeness != HOLDS_FRAMES || job_failed(job))
        return likeness == IS_CONTAINER;
    const struct request request = {.content = false};
    struct source *source = open_foreign(reader, job, &request);
    if (source)
        source->destroy(source);
    return !source && !job_failed(job);
}

struct source *reader_source(harc_reader *reader, struct job *job, const struct request *request)
{
    struct input *input = &reader->input;
    if (!rewind_input(reader, job))
        return NULL;
    const enum likeness likeness = recognise(reader, job);
    const bool only_sealed = must_be_sealed(reader);
    if (likeness == UNLIKE && only_sealed)
        job_report_failure(job, HARC_UNSAFE, input->name,
                           "is not an encrypted harc archive, though %s was given",
                           seal_given_key(&reader->options));
    if (likeness != IS_CONTAINER && !only_sealed && input->head.size > 0 && !job_failed(job)) {
        struct source *source = open_foreign(reader, job, request);
        if (source)
            return source;
    }
    if (job_failed(job))
        return NULL;
    if (likeness == UNLIKE || !input_rewind(input)) {
        refuse(input, job);
        return NULL;
    }
    struct container *container = show_snapshot(reader, job);
    if (container && container->archive.seal && reader->refuses_encrypted) {
        refuse_to_decrypt(input, job);
        return NULL;
    }
    return container ? container_open_source(container, job, request) : NULL;
}

void harc_select_snapshot(harc_reader *reader, int64_t number)
{
    reader->snapshot = number;
}

void harc_shown_snapshot(const harc_reader *reader, uint64_t *number, uint64_t *count)
{
    const struct container *container = reader->container;
    *number = container ? container->shown.number : 1;
    *count = container ? container->snapshot_count : 1;
}

bool reader_make_seekable(harc_reader *reader, struct job *job)
{
    struct input *input = &reader->input;
    if (!rewind_input(reader, job))
        return false;
    return input_spool(input, job, "", 0);
}

bool reader_can_repeat(const harc_reader *reader)
{
    return reader->input.seekable && reader->input.spool_start == 0;
}

uint64_t reader_size(const harc_reader *reader)
{
    return reader->input.seekable ? reader->input.size : 0;
}
