/* Writes and reads the payload of a summary frame. */
#include "formats/harc/fields/summary.h"

#include "formats/harc/fields/group.h"
#include "text/tags.h"

#include <string.h>

enum { FLAG_HAS_TIME = 1, FLAG_PLAIN = 2, FLAG_ANCHORED = 4, FLAG_TAGGED = 8, KNOWN_FLAGS = 15 };
static const char BAD_OFFSET[] = "an offset points forward";

static void put_snapshot(struct buffer *out, const struct snapshot *snapshot)
{
    put_number(out, snapshot->number);
    put_number(out, (snapshot->has_time ? FLAG_HAS_TIME : 0U) |
                        (snapshot->kind == SNAPSHOT_PLAIN ? FLAG_PLAIN : 0U) |
                        (snapshot->is_anchored ? FLAG_ANCHORED : 0U) |
                        (*snapshot->tags ? FLAG_TAGGED : 0U));
    put_difference(out, (uint64_t)snapshot->time, 0);
    put_number(out, snapshot->time_nsec);
    put_number(out, snapshot->entries);
    put_number(out, snapshot->numbered_entries);
    put_number(out, snapshot->content_bytes);
    put_hash(out, snapshot->table_hash);
    put_number(out, snapshot->start);
    put_number(out, snapshot->anchors);
    put_number(out, snapshot->anchor_frames);
    if (*snapshot->tags)
        put_text(out, snapshot->tags);
}

bool summary_has_tags(const struct summary *summary)
{
    for (size_t at = 0; at < summary->earlier_count; at++)
        if (*summary->earlier[at].tags)
            return true;
    return *summary->own.tags != '\0';
}

void summary_write(const struct summary *summary, struct buffer *out)
{
    put_snapshot(out, &summary->own);
    put_number(out, summary->own.position);
    put_number(out, summary->parity_percent);
    put_number(out, summary->table_offset);
    put_number(out, summary->table_size);
    put_number(out, summary->earlier_count);
    for (size_t at = 0; at < summary->earlier_count; at++) {
        const struct snapshot *earlier = &summary->earlier[at];
        put_snapshot(out, earlier);
        put_number(out, earlier->summaries[0]);
        put_number(out, earlier->summaries[1]);
        put_number(out, earlier->end);
    }
    if (summary->shard.count > 0) {
        uint8_t label[SHARD_LABEL_SIZE];
        shard_label_pack(&summary->shard, label);
        buffer_append(out, label, sizeof label);
    }
}

static void get_tags(struct cursor *in, char tags[HARC_TAGS_SIZE])
{
    const struct cursor text = get_bytes(in, HARC_TAGS_SIZE - 1, "a snapshot's tags are too long");
    if (tags_are_valid((const char *)text.at, cursor_left(&text)))
        memcpy(tags, text.at, cursor_left(&text));
    else
        cursor_reject(in, "a snapshot's tags are no words");
}

static struct snapshot get_snapshot(struct cursor *in, uint64_t highest_number, uint64_t limit)
{
    struct snapshot snapshot = {0};
    snapshot.number = get_up_to(in, highest_number, "the snapshots' numbers do not rise");
    const uint64_t flags = get_up_to(in, KNOWN_FLAGS, "a snapshot has an unknown flag");
    snapshot.kind = flags & FLAG_PLAIN ? SNAPSHOT_PLAIN : SNAPSHOT_INDEXED;
    snapshot.has_time = flags & FLAG_HAS_TIME;
    snapshot.is_anchored = flags & FLAG_ANCHORED;
    snapshot.time = (int64_t)get_difference(in, 0);
    snapshot.time_nsec =
        (uint32_t)get_up_to(in, NANOSECONDS - 1, "a time has too many nanoseconds");
    snapshot.entries = get_number(in);
    snapshot.numbered_entries = get_number(in);
    snapshot.content_bytes = get_number(in);
    snapshot.table_hash = get_hash(in);
    snapshot.start = get_up_to(in, limit, BAD_OFFSET);
    snapshot.anchors = get_up_to(in, limit, BAD_OFFSET);
    snapshot.anchor_frames = get_number(in);
    if (flags & FLAG_TAGGED)
        get_tags(in, snapshot.tags);
    if (snapshot.number == 0 || snapshot.start < SIGNATURE_SIZE)
        cursor_reject(in, "a snapshot has the number 0, or starts inside the signature");
    if (snapshot.kind == SNAPSHOT_PLAIN &&
        (snapshot.number != 1 || snapshot.start != SIGNATURE_SIZE))
        cursor_reject(in, "a snapshot of version 1 is not the first");
    return snapshot;
}

void summary_read(struct summary *summary, struct cursor *in, uint64_t offset)
{
    struct snapshot *own = &summary->own;
    *own = get_snapshot(in, MAX_SNAPSHOT_NUMBER, offset);
    own->position =
        get_up_to(in, own->number, "a snapshot has more before it than its number allows");
    summary->parity_percent =
        (uint32_t)get_up_to(in, HARC_MAX_PARITY_PERCENT, "the parity is over 50%");
    summary->table_offset = get_up_to(in, offset, BAD_OFFSET);
    summary->table_size = get_number(in);
    summary->earlier_count =
        (size_t)get_up_to(in, MAX_EARLIER_SNAPSHOTS, "it lists too many snapshots");
    if (own->kind == SNAPSHOT_PLAIN || summary->earlier_count >= own->position ||
        (own->position > 1 && summary->earlier_count == 0))
        cursor_reject(in, "it does not fit the snapshots before it");
    const struct snapshot *later = own;
    for (size_t at = 0; at < summary->earlier_count && !in->flaw; at++) {
        struct snapshot *earlier = &summary->earlier[at];
        *earlier = get_snapshot(in, later->number - 1, later->start - 1);
        earlier->position = later->position - 1;
        earlier->summaries[0] = get_up_to(in, later->start, BAD_OFFSET);
        earlier->summaries[1] = get_up_to(in, later->start, BAD_OFFSET);
        earlier->end = get_up_to(in, later->start, BAD_OFFSET);
        if (earlier->end < earlier->start + TRAILER_SIZE)
            cursor_reject(in, "a snapshot ends before it starts");
        later = earlier;
    }
    summary->shard = (struct shard_label){0};
    if (cursor_left(in) == SHARD_LABEL_SIZE && shard_label_parse(&summary->shard, in->at))
        in->at = in->end;
    if (cursor_left(in))
        cursor_reject(in, "bytes follow the last field");
}
