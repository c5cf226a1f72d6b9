/* Reads single frames of a container. */
#include "formats/harc/frame/archive.h"

#include "formats/harc/folder/folder_input.h"
#include "formats/harc/parity/healed_view.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

bool archive_init(struct archive *archive, struct job *job, struct input *input,
                  const harc_read_options *options)
{
    *archive = (struct archive){.input = input, .options = options};
    return registry_init(&archive->registry, job);
}

void archive_free(struct archive *archive)
{
    registry_free(&archive->registry);
}

void report_damage(const struct archive *archive, struct job *job, uint64_t offset,
                   const char *what)
{
    if (!job_failed(job))
        job_problem_once(job, HARC_DAMAGED, archive->input->name,
                         "damaged at offset %" PRIu64 ": %s", offset, what);
}

bool archive_heal(struct archive *archive, struct job *job)
{
    if (archive->input->folder)
        return folder_start_healing(archive->input, job);
    const uint64_t *id = archive->has_id ? &archive->id : NULL;
    if (!archive->is_beyond_healing && !healed_view_start(archive->input, job, id))
        archive->is_beyond_healing = !job_failed(job);
    return archive->input->view != NULL;
}

struct scanner archive_scanner(const struct archive *archive, struct job *job, uint64_t start,
                               uint64_t end)
{
    const struct input *input = archive->input;
    struct scanner scanner = scanner_from(input, job, SCAN_IN_PLACE, start);
    scanner.end = MIN(end, input->size);
    scanner.has_id = archive->has_id;
    scanner.id = archive->id;
    scanner.reads_view = true;
    scanner.gaps = healed_view_gaps(input);
    return scanner;
}

bool archive_list_frames(const struct archive *archive, struct job *job, uint64_t start,
                         uint64_t end, struct buffer *frames)
{
    struct scanner scanner = archive_scanner(archive, job, start, end);
    while (scanner_next(&scanner) && frame_check_support(&scanner.frame, archive->input, job))
        if (frame_is_well_formed(&scanner.frame) &&
            !buffer_append(frames, &scanner.frame, sizeof scanner.frame))
            job_no_memory(job);
    scanner_free(&scanner);
    return !job_failed(job);
}

bool frame_expect(const struct archive *archive, struct job *job, struct frame *frame,
                  const uint8_t *bytes, uint64_t offset)
{
    if (!frame_parse(frame, bytes) || frame->offset != offset ||
        (archive->has_id && frame->id != archive->id))
        return false;
    return frame_check_support(frame, archive->input, job) && frame_is_well_formed(frame);
}

bool frame_peek(const struct archive *archive, struct job *job, struct frame *frame,
                uint64_t offset)
{
    uint8_t bytes[FRAME_HEADER_SIZE];
    return input_read_whole(archive->input, job, bytes, sizeof bytes, offset) &&
           frame_expect(archive, job, frame, bytes, offset);
}

const uint8_t *frame_open(const struct archive *archive, struct job *job, const struct frame *frame,
                          uint8_t *payload)
{
    if (!payload_hash_matches(frame, payload))
        return NULL;
    if (!frame_type_is_sealed(frame->type))
        return payload;
    if (!archive->seal)
        return frame_is_sealed(frame) ? NULL : payload;
    if (!frame_is_sealed(frame) || frame->stored < SEAL_OVERHEAD)
        return NULL;
    return seal_open(archive->seal, job, frame, payload) ? payload + SEAL_SALT_SIZE : NULL;
}

void frame_reader_free(struct frame_reader *reader)
{
    coders_free(&reader->coders);
    buffer_free(&reader->bytes);
    buffer_free(&reader->decoded);
}

static bool fetch_more(struct frame_reader *reader, size_t size, uint64_t offset)
{
    uint8_t *room = buffer_extend(&reader->bytes, size);
    if (!room)
        return job_no_memory(reader->job);
    return input_read_whole(reader->archive->input, reader->job, room, size, offset);
}

static const uint8_t *fetch_once(struct frame_reader *reader, struct frame *frame, uint64_t offset,
                                 uint64_t end)
{
    buffer_clear(&reader->bytes);
    if (!fetch_more(reader, FRAME_HEADER_SIZE, offset))
        return NULL;
    if (!frame_expect(reader->archive, reader->job, frame, reader->bytes.data, offset) ||
        offset + frame_size(frame) > end)
        return NULL;
    if (!fetch_more(reader, frame->stored, offset + FRAME_HEADER_SIZE))
        return NULL;
    return frame_open(reader->archive, reader->job, frame, reader->bytes.data + FRAME_HEADER_SIZE);
}

const uint8_t *frame_fetch(struct frame_reader *reader, struct frame *frame, uint64_t offset,
                           uint64_t end)
{
    const uint8_t *payload = fetch_once(reader, frame, offset, end);
    if (payload || job_failed(reader->job))
        return payload;
    return archive_heal(reader->archive, reader->job) ? fetch_once(reader, frame, offset, end)
                                                      : NULL;
}

bool frame_is_own_key(const struct archive *archive, const struct frame *frame,
                      const uint8_t *payload)
{
    const struct buffer *key = archive->seal ? seal_wrapped_key(archive->seal) : NULL;
    return key && key->size == frame->stored && frame->decoded == frame->stored &&
           memcmp(key->data, payload, key->size) == 0;
}

struct cursor frame_decode(struct frame_reader *reader, const struct frame *frame,
                           const uint8_t *payload)
{
    struct job *job = reader->job;
    const uint32_t size = frame_coded_size(frame);
    struct cursor in = {.at = payload, .end = payload + size};
    if (size == frame->decoded)
        return in;
    char why[WHY_SIZE];
    harc_codec_error error;
    const struct spec *zstd = registry_find(&reader->archive->registry, job, "zstd", why);
    buffer_clear(&reader->decoded);
    uint8_t *decoded = buffer_extend(&reader->decoded, frame->decoded);
    if (!decoded)
        job_no_memory(job);
    else if (size < frame->decoded && coders_decode(&reader->coders, job, zstd, payload, size,
                                                    decoded, frame->decoded, &error) == HARC_OK)
        return (struct cursor){.at = decoded, .end = decoded + frame->decoded};
    cursor_reject(&in, "they do not decompress");
    return in;
}
