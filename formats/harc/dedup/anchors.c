/* Finds anchors in content, and writes and reads their lists. */
#include "formats/harc/dedup/anchors.h"

#include "base/hash.h"
#include "formats/harc/fields/bases.h"
#include "formats/harc/fields/references.h"
#include "formats/harc/folder/folder_input.h"

enum {
    GEAR_WINDOW = 64, /* A byte has left the rolling hash after this many shifts. */
    MEAN_DISTANCE_BITS = 16,
    LEAST_DISTANCE = 2048
};

static uint64_t gears[256];
static pthread_once_t gears_once = PTHREAD_ONCE_INIT;

static void make_gears(void)
{
    for (size_t value = 0; value < 256; value++)
        gears[value] = hash_bytes(&(uint8_t){(uint8_t)value}, 1);
}

/* The first position from `from` on at which the 64 bytes before it have a rare hash, or one past
 * `end`. */
static size_t next_rare_place(const uint8_t *data, size_t from, size_t end)
{
    const uint64_t limit = UINT64_C(1) << (64 - MEAN_DISTANCE_BITS);
    uint64_t hash = 0;
    for (size_t at = from - GEAR_WINDOW; at < from; at++)
        hash = 2 * hash + gears[data[at]];
    size_t at = from;
#pragma GCC unroll 8
    for (; at < end; at++) {
        if (hash < limit)
            return at;
        hash = 2 * hash + gears[data[at]];
    }
    return end + 1;
}

void anchors_find(const uint8_t *data, size_t start, size_t end, struct buffer *anchors)
{
    pthread_once(&gears_once, make_gears);
    for (size_t at = start + ANCHOR_LENGTH; at <= end; at += LEAST_DISTANCE) {
        at = next_rare_place(data, at, end);
        if (at > end)
            break;
        const struct anchor anchor = {hash_bytes(data + at - ANCHOR_LENGTH, ANCHOR_LENGTH),
                                      (uint32_t)(at - ANCHOR_LENGTH)};
        buffer_append(anchors, &anchor, sizeof anchor);
    }
}

/* The block comes last, after its bases. */
static void put_chain(const struct block *block, struct buffer *out)
{
    struct block chain[MAX_BASE_DEPTH + 1];
    const size_t count = block_depth(block) + 1;
    for (size_t at = count; at-- > 0; block = block->base.block) {
        chain[at] = *block;
        chain[at].base.block = at > 0 ? &chain[at - 1] : NULL;
    }
    references_write(chain, count, false, out);
    if (count > 1)
        bases_write(chain, count, out);
}

void anchors_write(const struct block *block, const struct buffer *anchors, struct buffer *out)
{
    struct buffer list = {0};
    put_chain(block, &list);
    uint32_t before = 0;
    for (size_t at = 0; at < BUFFER_COUNT(anchors, struct anchor) && at < MAX_BLOCK_ANCHORS; at++) {
        const struct anchor *anchor = &BUFFER_ITEMS(anchors, struct anchor)[at];
        put_difference(&list, anchor->offset, before);
        put_hash(&list, anchor->hash);
        before = anchor->offset;
    }
    if (list.failed || anchors->failed)
        out->failed = true;
    put_bytes(out, list.data, list.size);
    buffer_free(&list);
}

struct anchor_reader {
    struct frame_reader *frames;
    struct buffer anchors;
    anchor_visitor *visit;
    void *context;
};

/* False if the list is malformed, or the job failed. */
static bool read_list(struct anchor_reader *reader, struct cursor in, uint64_t frame_offset,
                      struct arena *arena)
{
    size_t count;
    struct block *chain = references_read(&in, arena, frame_offset, &count);
    if (arena->failed)
        return job_no_memory(reader->frames->job);
    if (count > 1)
        bases_read(chain, count, &in);
    if (in.flaw || count == 0 || chain->snapshot == 0)
        return false;
    const struct block *block = &chain[count - 1];
    buffer_clear(&reader->anchors);
    struct anchor anchor = {0};
    while (cursor_left(&in)) {
        const uint64_t offset = get_difference(&in, anchor.offset);
        anchor = (struct anchor){get_hash(&in), (uint32_t)offset};
        if (in.flaw || offset >= block->decoded)
            return false;
        if (!buffer_append(&reader->anchors, &anchor, sizeof anchor))
            return job_no_memory(reader->frames->job);
    }
    return reader->visit(reader->context, block, &reader->anchors);
}

static bool read_lists(struct anchor_reader *reader, const struct frame *frame,
                       const uint8_t *payload)
{
    struct arena arena = {0};
    struct cursor in = frame_decode(reader->frames, frame, payload);
    bool is_sound = !in.flaw;
    while (is_sound && cursor_left(&in)) {
        const struct cursor list = get_bytes(&in, MAX_TABLE_FRAME, "a list is too long");
        is_sound = !in.flaw && read_list(reader, list, frame->offset, &arena);
    }
    arena_free(&arena);
    return is_sound;
}

struct stretch anchors_stretch_of(const struct snapshot *snapshot)
{
    return (struct stretch){snapshot->anchors, snapshot->end - snapshot->anchors};
}

uint64_t anchors_read_stretch(struct frame_reader *frames, struct stretch stretch,
                              uint64_t most_frames, anchor_visitor *visit, void *context)
{
    struct job *job = frames->job;
    struct anchor_reader reader = {.frames = frames, .visit = visit, .context = context};
    const uint64_t end = stretch_end(stretch);
    uint64_t offset = stretch.start;
    for (uint64_t done = 0; done < most_frames && offset < end && job_poll(job);) {
        struct frame frame;
        const uint8_t *payload = frame_fetch(frames, &frame, offset, end);
        const bool is_anchors = payload && frame.type == FRAME_ANCHORS;
        if (is_anchors ? !read_lists(&reader, &frame, payload)
                       : !payload || !frame_is_skippable(&frame)) {
            report_damage(frames->archive, job, offset, "a list of anchors fails its check");
            break;
        }
        if (is_anchors)
            done++;
        offset += frame_size(&frame);
    }
    buffer_free(&reader.anchors);
    return offset - stretch.start;
}

struct held_filter {
    const struct input *input;
    anchor_visitor *visit;
    void *context;
};

static bool visit_if_held(void *context, const struct block *block, struct buffer *anchors)
{
    const struct held_filter *filter = context;
    return !folder_holds_block(filter->input, block) ||
           filter->visit(filter->context, block, anchors);
}

bool anchors_read_all(struct history *history, struct frame_reader *frames, anchor_visitor *visit,
                      void *context)
{
    struct job *job = frames->job;
    struct held_filter filter = {history->archive->input, visit, context};
    if (!history_complete(history, job))
        return false;
    for (size_t at = 0; at < BUFFER_COUNT(&history->loose_anchors, struct stretch); at++)
        (void)anchors_read_stretch(frames,
                                   BUFFER_ITEMS(&history->loose_anchors, struct stretch)[at],
                                   UINT64_MAX, visit_if_held, &filter);
    for (size_t back = history_known(history); back-- > 0;) {
        const struct snapshot *snapshot = history_at(history, back);
        (void)anchors_read_stretch(frames, anchors_stretch_of(snapshot), snapshot->anchor_frames,
                                   visit_if_held, &filter);
    }
    return !job_failed(job);
}
