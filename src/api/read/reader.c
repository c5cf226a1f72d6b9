/* Opens an archive, and tells its format by its content. */
#include "api/read/reader.h"

#include "api/folders.h"
#include "api/modules.h"
#include "codec/filetype.h"
#include "io/input.h"
#include "text/url.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { SIGNATURE_PROBE = 64 };

static struct remote *open_remote(struct job *job, const char *url)
{
    struct buffer name = {0};
    const struct http_module *module = NULL;
    if (!url_append_public(&name, url))
        job_no_memory(job);
    else if (!url_is_known(url))
        job_report_failure(job, HARC_INVALID, buffer_text(&name),
                           "is no http:// or https:// URL, and no s3:// address");
    else
        module = load_http_module(job, buffer_text(&name));
    buffer_free(&name);
    return module ? module->open(job, url) : NULL;
}

/* A container's parity and index and a zip's directory come after the content that they serve. */
static bool needs_random_access(const struct buffer *head)
{
    return harc_has_signature(head->data, head->size) ||
           (head->size >= 4 && memcmp(head->data, "PK\3\4", 4) == 0);
}

/* As input_open(), through the module that holds libcurl. The input must be zeroed. */
static bool input_open_url(struct input *input, struct job *job, const char *url)
{
    if (!url)
        return job_fail(job, HARC_INVALID, NULL, "the stream has nothing to read from");
    struct remote *remote = open_remote(job, url);
    if (!remote)
        return false;
    input_open_remote(input, remote);
    if (input->seekable)
        return true;
    if (!input_peek(input, job, SIGNATURE_PROBE))
        return false;
    if (!needs_random_access(&input->head))
        return true;
    job_note(job, input->name, "the server gives no ranges, so the whole file is fetched");
    return input_spool(input, job, "", 0);
}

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
    if (names_folder(&stream))
        return input_open_folder(&reader->input, job, &stream, TO_READ_FOLDER);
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
    reader->shown_snapshot = 1;
    reader->snapshot_count = 1;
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
    harc_index_free(reader->index);
    seal_free(reader->key);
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

struct reader_call reader_begin_for(harc_reader *reader, struct job *job)
{
    return (struct reader_call){.reader = reader, .job = job, .snapshot = reader->snapshot};
}

struct reader_call reader_begin(harc_reader *reader)
{
    job_restart(&reader->job);
    return reader_begin_for(reader, &reader->job);
}

harc_status reader_end(struct reader_call *call)
{
    container_free(call->container);
    call->container = NULL;
    return job_status(call->job);
}

static bool rewind_input(const struct reader_call *call)
{
    struct input *input = &call->reader->input;
    if (!input_rewind(input))
        job_report_failure(call->job, HARC_INVALID, input->name,
                           "is a pipe, which can be read only once");
    return !job_failed(call->job);
}

/* No other format takes an identity. A zip takes a passphrase, but anyone can add to it. */
static bool must_be_sealed(const harc_reader *reader)
{
    const char *format = harc_format_of_name(reader->input.name);
    const bool is_named_so = format && strcmp(format, "harc") == 0;
    return reader->options.identity_count > 0 ||
           (is_named_so && options_required_key(&reader->options));
}

static enum likeness recognise(const struct reader_call *call)
{
    harc_reader *reader = call->reader;
    if (reader->is_container)
        return IS_CONTAINER;
    const enum likeness likeness = container_recognise(&reader->input, call->job, call->search_all);
    reader->input.holds_container = likeness == HOLDS_FRAMES;
    return likeness;
}

/* NULL if the job failed, as it does if the archive lacks the call's snapshot. */
static struct container *open_container(struct reader_call *call)
{
    harc_reader *reader = call->reader;
    harc_snapshot shown;
    if (call->container)
        return job_failed(call->job) ? NULL : call->container;
    reader->is_container = true;
    split_container_report_missing(&reader->volumes, &reader->input, call->job);
    call->container =
        container_open(&reader->input, call->job, &reader->options, &reader->key, call->purpose);
    if (!call->container || !container_find(call->container, call->job, call->snapshot, &shown))
        return NULL;
    reader->shown_snapshot = shown.number;
    reader->snapshot_count = container_snapshot_count(call->container);
    return call->container;
}

/* Only trying the other formats tells a container that is damaged at both ends from one of them
 * that holds a container. A pipe cannot be tried twice. */
struct container *reader_container(struct reader_call *call)
{
    if (!rewind_input(call))
        return NULL;
    bool is_container;
    if (must_be_sealed(call->reader))
        is_container = recognise(call) != UNLIKE;
    else if (call->reader->input.seekable)
        is_container = reader_is_container(call);
    else
        is_container = recognise(call) == IS_CONTAINER;
    return is_container && rewind_input(call) ? open_container(call) : NULL;
}

/* Only a source can tell another format from a container without its signature, and from a file
 * that is no archive. */
struct container *reader_need_container(struct reader_call *call, harc_status status,
                                        const char *refusal)
{
    if (rewind_input(call) && (!refusal || recognise(call) != UNLIKE))
        reader_make_seekable(call);
    struct container *container = reader_container(call);
    if (container || job_failed(call->job))
        return container;
    const struct request request = {.content = false};
    struct source *source = reader_source(call, &request);
    if (!source)
        return NULL;
    source->destroy(source);
    if (!call->container && refusal)
        job_report_failure(call->job, status, call->reader->input.name, "%s", refusal);
    return call->container;
}

static void refuse_to_decrypt(const struct input *input, struct job *job)
{
    job_report_failure(job, HARC_INVALID, input->name, "is encrypted, and the output would not be");
}

static const char *refuse_passphrase(void *context)
{
    const struct reader_call *call = context;
    refuse_to_decrypt(&call->reader->input, call->job);
    return NULL;
}

/* NULL if the input is of no other format, or if the job failed. */
static struct source *open_foreign(struct reader_call *call, const struct request *request)
{
    harc_reader *reader = call->reader;
    struct job *job = call->job;
    struct input *input = &reader->input;
    const struct foreign *foreign = load_foreign_module(job, input->name);
    harc_read_options options = reader->options;
    if (call->refuses_encrypted) {
        options.passphrase = refuse_passphrase;
        options.passphrase_context = call;
    }
    struct source *source = foreign ? foreign->open_source(input, job, &options, request) : NULL;
    if (!source || (call->snapshot >= -1 && call->snapshot <= 1))
        return source;
    source->destroy(source);
    job_report_failure(job, HARC_NOT_FOUND, input->name,
                       "has no snapshot %" PRId64 ": only a harc archive has more than one",
                       call->snapshot);
    return NULL;
}

bool reader_is_container(struct reader_call *call)
{
    struct job *job = call->job;
    const enum likeness likeness = recognise(call);
    if (likeness != HOLDS_FRAMES || job_failed(job))
        return likeness == IS_CONTAINER;
    const struct request request = {.content = false};
    struct source *source = open_foreign(call, &request);
    if (source)
        source->destroy(source);
    return !source && !job_failed(job);
}

struct source *reader_source(struct reader_call *call, const struct request *request)
{
    harc_reader *reader = call->reader;
    struct job *job = call->job;
    struct input *input = &reader->input;
    if (!rewind_input(call))
        return NULL;
    const enum likeness likeness = recognise(call);
    const bool only_sealed = must_be_sealed(reader);
    if (likeness == UNLIKE && only_sealed)
        job_report_failure(job, HARC_UNSAFE, input->name,
                           "is not an encrypted harc archive, though %s was given",
                           options_required_key(&reader->options));
    if (likeness != IS_CONTAINER && !only_sealed && input->head.size > 0 && !job_failed(job)) {
        struct source *source = open_foreign(call, request);
        if (source)
            return source;
    }
    if (job_failed(job))
        return NULL;
    if (likeness == UNLIKE || !input_rewind(input)) {
        refuse(input, job);
        return NULL;
    }
    struct container *container = open_container(call);
    if (container && container_is_encrypted(container) && call->refuses_encrypted) {
        refuse_to_decrypt(input, job);
        return NULL;
    }
    return container ? container_open_source(container, job, call->snapshot, request, call->check)
                     : NULL;
}

void harc_select_snapshot(harc_reader *reader, int64_t number)
{
    reader->snapshot = number;
}

void harc_shown_snapshot(const harc_reader *reader, uint64_t *number, uint64_t *count)
{
    *number = reader->shown_snapshot;
    *count = reader->snapshot_count;
}

bool reader_make_seekable(struct reader_call *call)
{
    return rewind_input(call) && input_spool(&call->reader->input, call->job, "", 0);
}

bool reader_can_repeat(const harc_reader *reader)
{
    return reader->input.seekable && reader->input.spool_start == 0;
}

uint64_t reader_size(const harc_reader *reader)
{
    return reader->input.seekable ? reader->input.size : 0;
}
