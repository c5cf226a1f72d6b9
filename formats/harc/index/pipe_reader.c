/* Takes the frames of a pipe in order, and at the end holds the index against the groups. */
#include "formats/harc/index/pipe_reader.h"

#include "base/hash.h"
#include "formats/harc/index/rows.h"
#include "formats/harc/v1/table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* What the index must say of a group. */
struct seen_group {
    uint64_t offset;
    uint64_t copy;
    uint64_t payload_hash;
    uint64_t bounds_hash;
};

struct pipe_reader {
    struct frame_reader *frames;
    struct job *job;
    struct archive *archive;
    struct buffer bytes; /* What was read since the start of the present group or frame. */
    struct frame frame;  /* The last header read. Its payload comes next. */
    struct buffer seen;

    /* Of the index. */
    size_t copy_count;
    struct buffer table;
    size_t summary_count;
    struct trailer due_trailer;
    uint64_t entries;
};

static size_t group_count(const struct pipe_reader *pipe)
{
    return BUFFER_COUNT(&pipe->seen, struct seen_group);
}

static bool take(struct pipe_reader *pipe, size_t size)
{
    struct buffer *bytes = &pipe->bytes;
    if (!buffer_reserve(bytes, size))
        return job_no_memory(pipe->job);
    size_t got = 0;
    const bool read =
        input_read(pipe->archive->input, pipe->job, bytes->data + bytes->size, size, &got);
    bytes->size += got;
    return read && got == size;
}

static bool take_header(struct pipe_reader *pipe)
{
    const uint64_t offset = pipe->archive->input->position;
    if (!take(pipe, FRAME_HEADER_SIZE))
        return false;
    const uint8_t *header = pipe->bytes.data + pipe->bytes.size - FRAME_HEADER_SIZE;
    return frame_expect(pipe->archive, pipe->job, &pipe->frame, header, offset) &&
           pipe->frame.version == pipe->archive->signature.version &&
           frame_snapshot(&pipe->frame) == 1;
}

/* Starts the bytes anew with the present frame, and gives what frame_open() does. The seal is taken
 * off a copy, since the bytes may yet be copied aside. */
static const uint8_t *take_payload(struct pipe_reader *pipe)
{
    uint8_t header[FRAME_HEADER_SIZE];
    frame_pack(&pipe->frame, header);
    buffer_clear(&pipe->bytes);
    buffer_append(&pipe->bytes, header, sizeof header);
    if (!take(pipe, pipe->frame.stored))
        return NULL;
    struct buffer *copy = &pipe->frames->bytes;
    buffer_clear(copy);
    if (!buffer_append(copy, pipe->bytes.data, pipe->bytes.size)) {
        job_no_memory(pipe->job);
        return NULL;
    }
    uint8_t *payload = copy->data + FRAME_HEADER_SIZE;
    parity_summary_add_frame(&pipe->archive->piped_parity, &pipe->frame, payload);
    return frame_open(pipe->archive, pipe->job, &pipe->frame, payload);
}

static uint64_t hash_payload(const struct pipe_reader *pipe, const uint8_t *payload)
{
    return hash_seeded(payload, frame_coded_size(&pipe->frame), pipe->frame.decoded);
}

/* Takes a group's blocks, and the header of the frame after them. */
static bool take_blocks(struct pipe_reader *pipe, const struct group *group)
{
    if (!group->owns_blocks || !take(pipe, (size_t)(group->end - pipe->archive->input->position)))
        return false;
    return take_header(pipe);
}

/* A group counts as found only once the header after it is where it should be. If a range was
 * dropped, the bytes taken for its blocks hold later frames, which a search must see. */
static bool take_group(struct pipe_reader *pipe, struct batch *batch, struct located *located)
{
    const struct frame frame = pipe->frame;
    const uint8_t *payload = take_payload(pipe);
    if (!payload || !read_piped_group(pipe->frames, &frame, payload, batch, located))
        return false;
    const struct seen_group seen = {.offset = frame.offset,
                                    .payload_hash = hash_payload(pipe, payload),
                                    .bounds_hash = located->bounds};
    if (!take_blocks(pipe, &located->group)) {
        batch_clear(batch);
        return false;
    }
    const struct buffer spare = batch->stored;
    batch->stored = pipe->bytes;
    pipe->bytes = spare;
    located->held = batch->stored.data;
    return buffer_append(&pipe->seen, &seen, sizeof seen) || job_no_memory(pipe->job);
}

static bool check_copy(struct pipe_reader *pipe, const uint8_t *payload)
{
    const size_t number = pipe->copy_count++;
    if (number == group_count(pipe) || frame_number(&pipe->frame) != number)
        return false;
    struct seen_group *seen = &BUFFER_ITEMS(&pipe->seen, struct seen_group)[number];
    seen->copy = pipe->frame.offset;
    if (hash_payload(pipe, payload) != seen->payload_hash)
        report_disagreement(pipe->archive, pipe->job, number);
    return true;
}

static bool add_to_table(struct pipe_reader *pipe, const uint8_t *payload)
{
    const struct cursor in = frame_decode(pipe->frames, &pipe->frame, payload);
    if (in.flaw)
        return false;
    return buffer_append(&pipe->table, in.at, cursor_left(&in)) || job_no_memory(pipe->job);
}

/* `plain` is the trailer of an archive of version 1, or NULL. */
static bool check_table(struct pipe_reader *pipe, const struct trailer *plain)
{
    struct cursor in = cursor_over(&pipe->table);
    const struct seen_group *seen = BUFFER_ITEMS(&pipe->seen, struct seen_group);
    struct row row = {0};
    for (size_t number = 0; number < group_count(pipe); number++) {
        row = plain ? v1_row_read(&in, plain) : table_row_read(&in, &row);
        if (in.flaw || row.offset != seen[number].offset || row.copy != seen[number].copy)
            return false;
        if (bounds_hash(&row.bounds) != seen[number].bounds_hash)
            report_disagreement(pipe->archive, pipe->job, number);
    }
    buffer_clear(&pipe->table);
    return cursor_left(&in) == 0;
}

static bool check_summary(struct pipe_reader *pipe, const uint8_t *payload)
{
    struct summary summary;
    struct cursor in = frame_decode(pipe->frames, &pipe->frame, payload);
    summary_read(&summary, &in, pipe->frame.offset);
    if (in.flaw || pipe->summary_count == 2 || frame_number(&pipe->frame) != pipe->summary_count)
        return false;
    pipe->due_trailer.summaries[pipe->summary_count++] = pipe->frame.offset;
    pipe->entries = summary.own.numbered_entries;
    return summary.own.table_hash == hash_bytes(buffer_text(&pipe->table), pipe->table.size) &&
           check_table(pipe, NULL);
}

static bool check_trailer(struct pipe_reader *pipe)
{
    struct trailer trailer;
    struct frame frame;
    if (pipe->bytes.size != TRAILER_SIZE || !trailer_parse(&trailer, &frame, pipe->bytes.data))
        return false;
    if (frame.version == VERSION_SNAPSHOTS)
        return pipe->summary_count == 2 && frame_number(&frame) == 0 &&
               (!pipe->archive->seal || trailer.key_offset > trailer.summaries[1]) &&
               memcmp(&trailer, &pipe->due_trailer, sizeof trailer) == 0;
    pipe->entries = trailer.entries;
    return trailer.groups == group_count(pipe) && check_table(pipe, &trailer);
}

static bool check_index_frame(struct pipe_reader *pipe, const uint8_t *payload)
{
    if (frame_is_skippable(&pipe->frame))
        return true;
    switch (pipe->frame.type) {
    case FRAME_COPY:
        return check_copy(pipe, payload);
    case FRAME_TABLE:
        return add_to_table(pipe, payload);
    case FRAME_SUMMARY:
        return check_summary(pipe, payload);
    case FRAME_KEY:
        pipe->due_trailer.key_offset = pipe->frame.offset;
        return frame_is_own_key(pipe->archive, &pipe->frame, payload);
    case FRAME_TRAILER:
        return check_trailer(pipe);
    default:
        return false;
    }
}

/* `payload` is that of the index's first frame. */
static bool check_index(struct pipe_reader *pipe, const uint8_t *payload)
{
    while (payload && check_index_frame(pipe, payload)) {
        if (pipe->frame.type == FRAME_TRAILER)
            return true;
        payload = take_header(pipe) ? take_payload(pipe) : NULL;
    }
    return false;
}

static void check_end(struct pipe_reader *pipe, const uint8_t *payload)
{
    const struct input *input = pipe->archive->input;
    if (check_index(pipe, payload)) {
        if (take(pipe, 1))
            report_damage(pipe->archive, pipe->job, input->position - 1,
                          "bytes follow the archive's end");
    } else if (input->ended && input->position == input->pulled && !job_failed(pipe->job)) {
        job_problem(pipe->job, HARC_DAMAGED, input->name,
                    "is truncated or damaged in its index, after offset %" PRIu64
                    ": no entry is lost by that",
                    pipe->frame.offset);
    } else {
        report_damage(pipe->archive, pipe->job, pipe->frame.offset,
                      "the index fails its check: no entry is lost by that");
    }
}

static bool begin(struct pipe_reader *pipe)
{
    if (!take(pipe, SIGNATURE_SIZE))
        return false;
    if (!take_header(pipe))
        return false;
    pipe->archive->id = pipe->frame.id;
    pipe->archive->has_id = true;
    return true;
}

/* The key was checked when it was unlocked. */
static bool stands_between_groups(const struct pipe_reader *pipe)
{
    if (pipe->frame.offset == SIGNATURE_SIZE)
        return pipe->archive->seal && pipe->frame.type == FRAME_KEY;
    return frame_is_skippable(&pipe->frame);
}

static enum pipe_outcome read_on(struct pipe_reader *pipe, struct batch *batch,
                                 struct located *located)
{
    if (pipe->archive->input->position == 0 && !begin(pipe))
        return PIPE_IS_DAMAGED;
    while (stands_between_groups(pipe))
        if (!take_payload(pipe) || !take_header(pipe))
            return PIPE_IS_DAMAGED;
    const struct frame *frame = &pipe->frame;
    if (frame->type == FRAME_HEADERS && frame_number(frame) == group_count(pipe))
        return take_group(pipe, batch, located) ? PIPE_GAVE_GROUP : PIPE_IS_DAMAGED;
    /* Only a whole first frame of the index shows that no group is missing. */
    const uint8_t *payload = take_payload(pipe);
    const bool starts_index =
        group_count(pipe) > 0 ? frame->type == FRAME_COPY : frame->type > FRAME_COPY;
    if (!payload || !starts_index)
        return PIPE_IS_DAMAGED;
    check_end(pipe, payload);
    return PIPE_HAS_ENDED;
}

enum pipe_outcome pipe_read_group(struct pipe_reader *pipe, struct batch *batch,
                                  struct located *located)
{
    const enum pipe_outcome outcome = read_on(pipe, batch, located);
    return job_failed(pipe->job) ? PIPE_HAS_ENDED : outcome;
}

bool pipe_load_rest(struct pipe_reader *pipe, struct rows *rows, size_t *rows_read)
{
    struct input *input = pipe->archive->input;
    const uint64_t start = input->position - pipe->bytes.size;
    if (!input->ended)
        report_damage(pipe->archive, pipe->job, start,
                      "a frame here fails its check, or the next one is not in its place");
    if (!input_spool(input, pipe->job, buffer_text(&pipe->bytes), pipe->bytes.size))
        return false;
    input->position = start;
    struct history history = {0};
    struct snapshot first;
    const bool is_loaded = history_open(&history, pipe->job, pipe->archive, OPEN_TO_READ) &&
                           history_find(&history, pipe->job, 1, &first) &&
                           rows_load_from(rows, pipe->frames, &first, group_count(pipe));
    history_free(&history);
    *rows_read = rows->is_salvaged ? 0 : group_count(pipe);
    return is_loaded;
}

uint64_t pipe_entry_count(const struct pipe_reader *pipe)
{
    return pipe->entries;
}

struct pipe_reader *pipe_reader_open(struct frame_reader *frames)
{
    struct pipe_reader *pipe = job_alloc(frames->job, sizeof *pipe);
    if (!pipe)
        return NULL;
    *pipe = (struct pipe_reader){.frames = frames,
                                 .job = frames->job,
                                 .archive = frames->archive,
                                 .due_trailer = {.start = SIGNATURE_SIZE}};
    return pipe;
}

void pipe_reader_free(struct pipe_reader *pipe)
{
    if (!pipe)
        return;
    buffer_free(&pipe->bytes);
    buffer_free(&pipe->seen);
    buffer_free(&pipe->table);
    free(pipe);
}
