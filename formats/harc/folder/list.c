/* Writes and reads the fields of the list. */
#include "formats/harc/folder/list.h"

#include "formats/harc/fields/group.h"
#include "formats/harc/folder/parcel.h"

#include <stdlib.h>

enum { FLAG_HOLDS_PURGED = 1 };

static const char BAD_OFFSET[] = "an offset lies past the free one";

static int compare_places(const void *first, const void *second)
{
    const struct segment_run *a = first;
    const struct segment_run *b = second;
    if (a->segment != b->segment)
        return a->segment < b->segment ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

static void write_map(const struct segment_map *map, struct buffer *out)
{
    const size_t count = map_segment_count(map);
    struct segment_map sorted = {0};
    put_number(out, count);
    if (count > 0 && buffer_append(&sorted.segments, map->segments.data, map->segments.size) &&
        buffer_append(&sorted.runs, map->runs.data, map->runs.size)) {
        qsort(sorted.segments.data, count, sizeof(struct segment), compare_first_members);
        qsort(sorted.runs.data, run_count(&sorted.runs), sizeof(struct segment_run),
              compare_places);
    }
    out->failed |= sorted.segments.failed || sorted.runs.failed;
    for (size_t at = 0, first = 0; at < count && !out->failed; at++) {
        const struct segment *segment = map_segment(&sorted, at);
        size_t end = first;
        while (end < run_count(&sorted.runs) && run_at(&sorted.runs, end)->segment == segment->id)
            end++;
        put_hash(out, segment->id);
        put_number(out, segment->file_size);
        runs_write(run_at(&sorted.runs, first), end - first, out);
        first = end;
    }
    map_free(&sorted);
}

void folder_list_write(const struct folder_list *list, struct buffer *out)
{
    put_hash(out, list->archive_id);
    put_number(out, list->generation);
    put_number(out, list->free_offset);
    put_number(out, list->parity_percent);
    put_number(out, list->holds_purged ? FLAG_HOLDS_PURGED : 0);
    put_bytes(out, list->head.data, list->head.size);
    put_number(out, list_snapshot_count(list));
    for (size_t at = 0; at < list_snapshot_count(list); at++) {
        const struct listed_snapshot *snapshot = list_snapshot(list, at);
        put_number(out, snapshot->number);
        put_number(out, snapshot->start);
        put_number(out, snapshot->summaries[0]);
        put_number(out, snapshot->summaries[1]);
        put_number(out, snapshot->end);
    }
    put_number(out, BUFFER_COUNT(&list->loose_anchors, struct stretch));
    for (size_t at = 0; at < BUFFER_COUNT(&list->loose_anchors, struct stretch); at++) {
        const struct stretch anchors = BUFFER_ITEMS(&list->loose_anchors, struct stretch)[at];
        put_number(out, anchors.start);
        put_number(out, anchors.size);
    }
    write_map(&list->map, out);
}

static void read_snapshots(struct folder_list *list, struct cursor *in)
{
    struct listed_snapshot before = {.end = SIGNATURE_SIZE};
    for (uint64_t left = get_number(in); left > 0 && !in->flaw; left--) {
        struct listed_snapshot next;
        next.number = get_up_to(in, MAX_SNAPSHOT_NUMBER, "a snapshot's number is too large");
        next.start = get_number(in);
        next.summaries[0] = get_number(in);
        next.summaries[1] = get_number(in);
        next.end = get_up_to(in, list->free_offset, BAD_OFFSET);
        if (next.number <= before.number || next.start < before.end ||
            next.summaries[0] < next.start || next.summaries[1] <= next.summaries[0] ||
            next.end <= next.summaries[1] || next.end - next.summaries[1] < TRAILER_SIZE)
            cursor_reject(in, "the snapshots are out of order");
        buffer_append(&list->snapshots, &next, sizeof next);
        before = next;
    }
}

static void read_loose_anchors(struct folder_list *list, struct cursor *in)
{
    uint64_t end = 0;
    for (uint64_t left = get_number(in); left > 0 && !in->flaw; left--) {
        struct stretch anchors;
        anchors.start = get_up_to(in, list->free_offset, BAD_OFFSET);
        anchors.size = get_up_to(in, list->free_offset - anchors.start, BAD_OFFSET);
        if (anchors.start < end)
            cursor_reject(in, "the anchors are out of order");
        end = stretch_end(anchors);
        buffer_append(&list->loose_anchors, &anchors, sizeof anchors);
    }
}

static void read_map(struct folder_list *list, struct cursor *in)
{
    struct segment segment = {0};
    for (uint64_t count = get_number(in), at = 0; at < count && !in->flaw; at++) {
        const uint64_t before = segment.id;
        segment.id = get_hash(in);
        segment.file_size = (uint32_t)get_up_to(in, LARGEST_PARCEL, "a segment is too large");
        segment.content = runs_read(&list->map.runs, segment.id, in);
        if ((at > 0 && segment.id <= before) || segment.content == 0 ||
            segment.content > segment.file_size)
            cursor_reject(in, "a segment is out of order, or has a size that it cannot have");
        buffer_append(&list->map.segments, &segment, sizeof segment);
    }
    if (!in->flaw && (!map_sort(&list->map) || map_end(&list->map) > list->free_offset))
        cursor_reject(in, "two segments have one offset, or one has a free one");
}

bool folder_list_read(struct folder_list *list, struct cursor *in)
{
    list->archive_id = get_hash(in);
    list->generation = get_up_to(in, INT64_MAX, "the generation is too large");
    list->free_offset = get_up_to(in, INT64_MAX / 2, "the free offset is too large");
    list->parity_percent =
        (uint32_t)get_up_to(in, HARC_MAX_PARITY_PERCENT, "the parity is over 50%");
    list->holds_purged = get_up_to(in, FLAG_HOLDS_PURGED, "it has an unknown flag") != 0;
    const struct cursor head = get_bytes(in, MAX_TABLE_FRAME, "the head is too large");
    if (cursor_left(&head) > list->free_offset)
        cursor_reject(in, BAD_OFFSET);
    buffer_append(&list->head, head.at, cursor_left(&head));
    read_snapshots(list, in);
    read_loose_anchors(list, in);
    read_map(list, in);
    return !list->head.failed && !list->snapshots.failed && !list->loose_anchors.failed &&
           !list->map.segments.failed && !list->map.runs.failed;
}

void folder_list_free(struct folder_list *list)
{
    buffer_free(&list->head);
    buffer_free(&list->snapshots);
    buffer_free(&list->loose_anchors);
    map_free(&list->map);
    *list = (struct folder_list){0};
}
