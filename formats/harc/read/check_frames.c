/* Checks the frames of a snapshot that reading its files does not touch. */
#include "formats/harc/read/check_frames.h"

#include <string.h>

/* What the frames of a snapshot have shown so far. */
struct frame_tally {
    uint64_t key_offset; /* Of the last key frame, or 0. */
    uint64_t anchor_frames;
    bool has_salt;
    uint8_t salt[SEAL_SALT_SIZE];
};

static bool is_own_trailer(const struct frame_reader *reader, const struct snapshot *snapshot,
                           uint64_t key_offset)
{
    struct trailer trailer;
    struct frame frame;
    if (snapshot->summaries[0] == 0 || snapshot->summaries[1] == 0)
        return false;
    if (reader->archive->seal && key_offset < snapshot->summaries[1])
        return false;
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
    if (snapshot->kind == SNAPSHOT_PLAIN)
        return frame->version == VERSION_PLAIN && frame->type >= FRAME_TABLE;
    if (frame->version != VERSION_SNAPSHOTS || frame_snapshot(frame) != snapshot->number)
        return false;
    if (frame_type_is_sealed(frame->type))
        return true;
    if (frame->group != snapshot_group(snapshot->number, 0))
        return false;
    return frame->type == FRAME_KEY ? frame_is_own_key(reader->archive, frame, payload)
                                    : is_own_trailer(reader, snapshot, key_offset);
}

/* Two copies of an archive can each gain a snapshot with the same number and offsets. A frame from
 * the other copy then opens, and only its salt shows that another run wrote it. */
static void check_salt(const struct archive *archive, struct job *job, struct frame_tally *tally,
                       const struct frame *frame)
{
    uint8_t salt[SEAL_SALT_SIZE];
    if (!frame_is_sealed(frame) || !input_read_whole(archive->input, job, salt, sizeof salt,
                                                     frame->offset + FRAME_HEADER_SIZE))
        return;
    if (tally->has_salt && memcmp(salt, tally->salt, sizeof salt) != 0)
        report_damage(archive, job, frame->offset,
                      "this frame or the one before it is from another copy of the archive");
    memcpy(tally->salt, salt, sizeof salt);
    tally->has_salt = true;
}

/* Damage to a header hides where the next frame starts. One report is enough for the verdict, and
 * the frames that files need have been read by their offsets. */
static void walk_frames(struct frame_reader *reader, const struct snapshot *snapshot,
                        uint64_t start, const struct table *whole_frames)
{
    const struct archive *archive = reader->archive;
    struct frame_tally tally = {0};
    struct frame frame = {0};
    for (uint64_t offset = start; offset < snapshot->end && job_poll(reader->job);
         offset += frame_size(&frame)) {
        const bool has_header = frame_peek(archive, reader->job, &frame, offset);
        const bool was_checked = has_header && table_get(whole_frames, &offset, sizeof offset);
        if (was_checked || check_frame(reader, snapshot, &frame, offset, tally.key_offset)) {
            check_salt(archive, reader->job, &tally, &frame);
        } else {
            report_damage(archive, reader->job, offset, "a frame fails its check");
            if (!has_header)
                return;
        }
        if (frame.type == FRAME_KEY)
            tally.key_offset = offset;
        if (frame.type == FRAME_ANCHORS && (uint32_t)frame.group == 0)
            tally.anchor_frames++;
    }
    if (tally.anchor_frames != snapshot->anchor_frames)
        report_damage(archive, reader->job, snapshot->anchors, "a frame of anchors is missing");
    if (frame.type != FRAME_TRAILER && frame.offset != snapshot->summaries[1])
        report_damage(archive, reader->job, frame.offset, "a snapshot does not end in a trailer");
}

void check_frames_from(struct frame_reader *reader, const struct snapshot *snapshot, uint64_t start,
                       const struct table *whole_frames)
{
    struct rows rows = {0};
    (void)rows_load_copy(&rows, reader, snapshot, 0);
    rows_free(&rows);
    walk_frames(reader, snapshot, start, whole_frames);
}

void check_frames_between_groups(struct frame_reader *reader, uint64_t start, uint64_t end)
{
    struct frame frame;
    for (uint64_t at = start; at < end; at += frame_size(&frame)) {
        const uint8_t *payload = frame_fetch(reader, &frame, at, end);
        const bool is_key = payload && at == SIGNATURE_SIZE && frame.type == FRAME_KEY &&
                            frame_is_own_key(reader->archive, &frame, payload);
        if (!is_key && !(payload && frame_is_skippable(&frame))) {
            report_damage(reader->archive, reader->job, at,
                          "bytes follow a group that are no whole frame");
            return;
        }
    }
}
