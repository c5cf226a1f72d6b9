/* Writes a mutated container out again, with lengths and offsets that fit. */
#include "tests/fuzz/container_mend.h"

#include "formats/harc/fields/references.h"
#include "formats/harc/fields/summary.h"
#include "formats/harc/fields/table.h"
#include "tests/fuzz/fuzz.h"

struct moved_frame {
    uint64_t stated_offset;
    struct frame frame;
};

struct mender {
    struct buffer out;
    struct buffer headers; /* Of struct frame, for version 1. */
    struct cursor table;
    struct trailer trailer;
    struct buffer moved; /* Of struct moved_frame. */
    uint64_t table_size; /* Of the last table of version 2. */
};

static void put_frame(struct buffer *out, struct frame *frame, const void *payload, size_t size)
{
    uint8_t header[FRAME_HEADER_SIZE];
    frame->decoded = frame->decoded == frame->stored ? (uint32_t)size : frame->decoded;
    frame->stored = (uint32_t)size;
    frame->offset = out->size;
    frame_pack(frame, header);
    REQUIRE(buffer_append(out, header, sizeof header) && buffer_append(out, payload, size));
}

/* Writes the next row of a table of version 1 again, with other offsets. */
static void mend_plain_row(struct cursor *in, uint64_t offset, uint64_t copy, struct buffer *out)
{
    (void)get_number(in);
    (void)get_number(in);
    const uint8_t *bounds = in->at;
    (void)bounds_read(in);
    put_number(out, offset);
    put_number(out, copy);
    REQUIRE(buffer_append(out, bounds, (size_t)(in->at - bounds)));
}

static void put_plain_index(struct mender *mender)
{
    struct buffer *out = &mender->out;
    struct buffer table = {0};
    struct trailer *trailer = &mender->trailer;
    trailer->index_offset = out->size;
    trailer->groups = BUFFER_COUNT(&mender->headers, struct frame);
    for (size_t i = 0; i < trailer->groups; i++) {
        struct frame copy = BUFFER_ITEMS(&mender->headers, struct frame)[i];
        mend_plain_row(&mender->table, copy.offset, out->size - trailer->index_offset, &table);
        copy.type = FRAME_COPY;
        REQUIRE(buffer_reserve(out, frame_size(&copy)));
        put_frame(out, &copy, out->data + copy.offset + FRAME_HEADER_SIZE, copy.stored);
    }
    trailer->table_offset = out->size;
    if (table.size > 0)
        put_frame(out, &(struct frame){.version = VERSION_PLAIN, .type = FRAME_TABLE}, table.data,
                  table.size);
    uint8_t payload[TRAILER_PAYLOAD_SIZE];
    store_le(payload, trailer->index_offset, 8);
    store_le(payload + 8, trailer->table_offset, 8);
    store_le(payload + 16, trailer->groups, 8);
    store_le(payload + 24, trailer->entries, 8);
    put_frame(out, &(struct frame){.version = VERSION_PLAIN, .type = FRAME_TRAILER}, payload,
              sizeof payload);
    buffer_free(&table);
}

/* NULL if no frame so far has stated that offset. */
static const struct frame *find_moved(const struct mender *mender, uint64_t stated_offset)
{
    const struct moved_frame *moved = BUFFER_ITEMS(&mender->moved, struct moved_frame);
    for (size_t at = BUFFER_COUNT(&mender->moved, struct moved_frame); at-- > 0;)
        if (moved[at].stated_offset == stated_offset)
            return &moved[at].frame;
    return NULL;
}

static void follow(const struct mender *mender, uint64_t *offset)
{
    const struct frame *frame = find_moved(mender, *offset);
    if (frame && *offset != 0)
        *offset = frame->offset;
}

static void mend_references(const struct mender *mender, struct cursor *in, struct buffer *out)
{
    struct arena arena = {0};
    size_t count;
    struct block *blocks = references_read(in, &arena, INT64_MAX, &count);
    for (size_t at = 0; at < count; at++) {
        const struct frame *frame = find_moved(mender, blocks[at].offset);
        if (frame && frame->stored != frame->decoded)
            blocks[at].stored = frame->stored;
        follow(mender, &blocks[at].offset);
    }
    if (!in->flaw)
        references_write(blocks, count, count > 0 && blocks[0].snapshot == 0, out);
    arena_free(&arena);
}

static void mend_headers(const struct mender *mender, struct cursor *in, struct buffer *out)
{
    put_number(out, get_number(in));
    put_number(out, get_number(in));
    mend_references(mender, in, out);
}

static void mend_anchors(const struct mender *mender, struct cursor *in, struct buffer *out)
{
    while (cursor_left(in)) {
        struct cursor stated = get_bytes(in, MAX_TABLE_FRAME, "too long");
        struct buffer anchors = {0};
        mend_references(mender, &stated, &anchors);
        REQUIRE(buffer_append(&anchors, stated.at, cursor_left(&stated)));
        put_bytes(out, buffer_text(&anchors), anchors.size);
        buffer_free(&anchors);
    }
}

static void mend_table(struct mender *mender, struct cursor *in, struct buffer *out)
{
    struct row stated = {0};
    struct row before = {0};
    while (cursor_left(in)) {
        stated = table_row_read(in, &stated);
        struct row row = stated;
        const struct frame *header = find_moved(mender, row.offset);
        if (header)
            row.size = frame_size(header);
        follow(mender, &row.offset);
        follow(mender, &row.copy);
        if (!in->flaw)
            table_row_write(&row, &before, out);
        before = row;
    }
    mender->table_size = out->size;
}

static void mend_snapshot(const struct mender *mender, struct snapshot *snapshot)
{
    const struct frame *trailer = find_moved(mender, snapshot->end - TRAILER_SIZE);
    if (trailer)
        snapshot->end = trailer->offset + TRAILER_SIZE;
    follow(mender, &snapshot->start);
    follow(mender, &snapshot->anchors);
    follow(mender, &snapshot->summaries[0]);
    follow(mender, &snapshot->summaries[1]);
}

static void mend_summary(const struct mender *mender, struct cursor *in, struct buffer *out)
{
    struct summary summary;
    summary_read(&summary, in, INT64_MAX);
    if (in->flaw)
        return;
    mend_snapshot(mender, &summary.own);
    for (size_t at = 0; at < summary.earlier_count; at++)
        mend_snapshot(mender, &summary.earlier[at]);
    follow(mender, &summary.table_offset);
    summary.table_size = mender->table_size;
    summary_write(&summary, out);
}

static void mend_trailer(const struct mender *mender, struct cursor *in, struct buffer *out)
{
    while (cursor_left(in) >= sizeof(uint64_t)) {
        uint64_t offset = get_hash(in);
        follow(mender, &offset);
        put_hash(out, offset);
    }
}

/* A copy repeats its header frame, so that one mutation reaches both. */
static void mend_copy(const struct mender *mender, const struct frame *copy, struct cursor *in,
                      struct buffer *out)
{
    const struct moved_frame *moved = BUFFER_ITEMS(&mender->moved, struct moved_frame);
    for (size_t at = BUFFER_COUNT(&mender->moved, struct moved_frame); at-- > 0;) {
        const struct frame *header = &moved[at].frame;
        if (header->type == FRAME_HEADERS && header->group == copy->group) {
            REQUIRE(buffer_append(out, mender->out.data + header->offset + FRAME_HEADER_SIZE,
                                  header->stored));
            in->at = in->end;
            return;
        }
    }
}

/* A payload that does not parse stays as it is. */
static void put_mended_frame(struct mender *mender, struct frame *frame, struct cursor payload)
{
    struct buffer mended = {0};
    struct cursor in = payload;
    if (frame->type == FRAME_HEADERS)
        mend_headers(mender, &in, &mended);
    else if (frame->type == FRAME_ANCHORS)
        mend_anchors(mender, &in, &mended);
    else if (frame->type == FRAME_COPY)
        mend_copy(mender, frame, &in, &mended);
    else if (frame->type == FRAME_TABLE)
        mend_table(mender, &in, &mended);
    else if (frame->type == FRAME_SUMMARY)
        mend_summary(mender, &in, &mended);
    else if (frame->type == FRAME_TRAILER)
        mend_trailer(mender, &in, &mended);
    if (in.flaw) {
        buffer_clear(&mended);
        in = payload;
    }
    REQUIRE(buffer_append(&mended, in.at, cursor_left(&in)));
    put_frame(&mender->out, frame, buffer_text(&mended), mended.size);
    buffer_free(&mended);
}

static void put_plain_frame(struct mender *mender, struct frame *frame, struct cursor payload)
{
    if (frame->type == FRAME_TABLE) {
        mender->table = payload;
    } else if (frame->type == FRAME_TRAILER) {
        if (cursor_left(&payload) >= TRAILER_PAYLOAD_SIZE)
            mender->trailer.entries = load_le(payload.at + TRAILER_PAYLOAD_SIZE - 8, 8);
        put_plain_index(mender);
        buffer_clear(&mender->headers);
        frame->offset = mender->out.size - TRAILER_SIZE;
    } else if (frame->type != FRAME_COPY) {
        put_frame(&mender->out, frame, payload.at, cursor_left(&payload));
    }
    if (frame->type == FRAME_HEADERS)
        REQUIRE(buffer_append(&mender->headers, frame, sizeof *frame));
}

/* A payload is taken to run up to the next frame. */
struct buffer container_mend(const uint8_t *data, size_t size, unsigned options)
{
    struct mender mender = {.table = {data, data, NULL, false}};
    struct frame next;
    size_t at = options & MEND_FRAMES ? frame_search(&next, data, size) : size;
    REQUIRE(buffer_reserve(&mender.out, at) && buffer_append(&mender.out, data, at));
    while (at < size) {
        struct moved_frame moved = {next.offset, next};
        const uint8_t *start = data + at + FRAME_HEADER_SIZE;
        const size_t length = frame_search(&next, start, size - at - FRAME_HEADER_SIZE);
        const struct cursor payload = {start, start + length, NULL, false};
        at += FRAME_HEADER_SIZE + length;
        if (!(options & MEND_INDEX))
            put_frame(&mender.out, &moved.frame, start, length);
        else if (moved.frame.version == VERSION_SNAPSHOTS)
            put_mended_frame(&mender, &moved.frame, payload);
        else
            put_plain_frame(&mender, &moved.frame, payload);
        if (moved.frame.version == VERSION_SNAPSHOTS || moved.frame.type == FRAME_DATA ||
            moved.frame.type == FRAME_TRAILER)
            REQUIRE(buffer_append(&mender.moved, &moved, sizeof moved));
    }
    buffer_free(&mender.headers);
    buffer_free(&mender.moved);
    return mender.out;
}
