/* Checks the frames of a snapshot of version 2 that reading its files does not touch. */
#include "formats/harc/container.h"

#include <string.h>

static bool read_header(const struct archive *archive, struct frame *frame, uint64_t offset)
{
    uint8_t bytes[FRAME_HEADER_SIZE];
    size_t got;
    return archive_read(archive, bytes, sizeof bytes, offset, &got) && got == sizeof bytes &&
           frame_expect(archive, frame, bytes, offset);
}

static bool is_own_key(const struct archive *archive, const struct frame *frame,
                       const uint8_t *payload)
{
    const struct buffer *key = archive->seal ? seal_wrapped_key(archive->seal) : NULL;
    return key && key->size == frame->stored && memcmp(key->data, payload, key->size) == 0;
}

/* `key_offset` is that of the last key frame before it, or 0. */
static bool is_own_trailer(const struct frame_reader *reader, const struct snapshot *snapshot,
                           uint64_t key_offset)
{
    struct trailer trailer;
    struct frame frame;
    return reader->bytes.size == TRAILER_SIZE &&
           trailer_parse(&trailer, &frame, reader->bytes.data) &&
           frame.offset + TRAILER_SIZE == snapshot->end && trailer.start == snapshot->start &&
           trailer.summaries[0] == snapshot->summaries[0] &&
           trailer.summaries[1] == snapshot->summaries[1] && trailer.key_offset == key_offset;
}

static bool check_frame(struct frame_reader *reader, const struct snapshot *snapshot,
                        struct frame *frame, uint64_t offset, uint64_t key_offset)
{
    const uint8_t *payload = frame_fetch(reader, frame, offset, snapshot->end);
    if (!payload || frame_is_skippable(frame))
        return payload != NULL;
    if (frame->version != VERSION_SNAPSHOTS || frame_snapshot(frame) != snapshot->number ||
        frame->block != 0)
        return false;
    if (frame->type == FRAME_KEY)
        return is_own_key(reader->archive, frame, payload);
    return frame->type != FRAME_TRAILER || is_own_trailer(reader, snapshot, key_offset);
}

/* Damage to a header hides where the next frame starts. One report is enough for the verdict, and
 * the frames that files need have been read by their offsets. */
static void walk_frames(struct frame_reader *reader, const struct snapshot *snapshot,
                        const struct table *whole_frames)
{
    const struct archive *archive = reader->archive;
    uint64_t key_offset = 0;
    struct frame frame = {0};
    for (uint64_t offset = snapshot->start;
         offset < snapshot->end && job_poll(archive_job(archive)); offset += frame_size(&frame)) {
        const bool has_header = read_header(archive, &frame, offset);
        if (has_header && table_get(whole_frames, &offset, sizeof offset))
            continue;
        if (!check_frame(reader, snapshot, &frame, offset, key_offset)) {
            report_damage(archive, offset, "a frame fails its check");
            if (!has_header)
                return;
        }
        if (frame.type == FRAME_KEY)
            key_offset = offset;
    }
    if (frame.type != FRAME_TRAILER)
        report_damage(archive, frame.offset, "a snapshot does not end in a trailer");
}

void container_check_free(struct container_check *check)
{
    table_free(&check->pieces.keys);
    table_free(&check->whole_frames);
    pthread_mutex_destroy(&check->pieces.lock);
}

void container_check_frames(struct container *container)
{
    const struct snapshot *snapshot = &container->shown;
    if (snapshot->kind != SNAPSHOT_INDEXED)
        return;
    struct frame_reader reader = {.archive = &container->archive};
    struct rows rows = {0};
    (void)rows_load_copy(&rows, &reader, snapshot, 0);
    rows_free(&rows);
    walk_frames(&reader, snapshot, &container->check->whole_frames);
    frame_reader_free(&reader);
}
