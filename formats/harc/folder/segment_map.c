/* Keeps the runs in order, and finds them. */
#include "formats/harc/folder/segment_map.h"

#include "formats/harc/fields/frame.h"

#include <stdlib.h>

size_t stretch_from(const struct buffer *list, size_t element_size, uint64_t offset)
{
    size_t low = 0;
    size_t high = list->size / element_size;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const struct stretch *stretch = (const void *)(list->data + middle * element_size);
        if (stretch_end(*stretch) <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct segment_run *map_run_from(const struct segment_map *map, uint64_t offset)
{
    const size_t at = stretch_from(&map->runs, sizeof(struct segment_run), offset);
    return at < run_count(&map->runs) ? run_at(&map->runs, at) : NULL;
}

bool map_add(struct segment_map *map, struct segment segment, const struct buffer *runs)
{
    return buffer_append(&map->segments, &segment, sizeof segment) &&
           buffer_append(&map->runs, runs->data, runs->size);
}

bool map_sort(struct segment_map *map)
{
    const size_t count = run_count(&map->runs);
    if (count > 0)
        qsort(map->runs.data, count, sizeof(struct segment_run), compare_first_members);
    bool are_apart = true;
    size_t kept = 0;
    uint64_t end = 0;
    for (size_t at = 0; at < count; at++) {
        struct segment_run run = *run_at(&map->runs, at);
        const uint64_t shared = end > run.stretch.start ? end - run.stretch.start : 0;
        are_apart &= shared == 0;
        if (shared >= run.stretch.size)
            continue;
        run.stretch = (struct stretch){run.stretch.start + shared, run.stretch.size - shared};
        run.position += (uint32_t)shared;
        end = stretch_end(run.stretch);
        *run_at(&map->runs, kept++) = run;
    }
    map->runs.size = kept * sizeof(struct segment_run);
    return are_apart;
}

void map_remove(struct segment_map *map, const struct table *ids)
{
    size_t kept = 0;
    for (size_t at = 0; at < map_segment_count(map); at++)
        if (!table_get(ids, &map_segment(map, at)->id, sizeof(uint64_t)))
            *map_segment(map, kept++) = *map_segment(map, at);
    map->segments.size = kept * sizeof(struct segment);
    kept = 0;
    for (size_t at = 0; at < run_count(&map->runs); at++)
        if (!table_get(ids, &run_at(&map->runs, at)->segment, sizeof(uint64_t)))
            *run_at(&map->runs, kept++) = *run_at(&map->runs, at);
    map->runs.size = kept * sizeof(struct segment_run);
}

uint64_t map_file_bytes(const struct segment_map *map)
{
    uint64_t bytes = 0;
    for (size_t at = 0; at < map_segment_count(map); at++)
        bytes += map_segment(map, at)->file_size;
    return bytes;
}

uint64_t map_end(const struct segment_map *map)
{
    const size_t count = run_count(&map->runs);
    return count > 0 ? stretch_end(run_at(&map->runs, count - 1)->stretch) : 0;
}

void map_free(struct segment_map *map)
{
    buffer_free(&map->segments);
    buffer_free(&map->runs);
}

void runs_write(const struct segment_run *runs, size_t count, struct buffer *out)
{
    put_number(out, count);
    for (size_t at = 0; at < count; at++) {
        put_difference(out, runs[at].stretch.start, at > 0 ? stretch_end(runs[at - 1].stretch) : 0);
        put_number(out, runs[at].stretch.size);
    }
}

uint32_t runs_read(struct buffer *runs, uint64_t segment, struct cursor *in)
{
    uint32_t position = 0;
    uint64_t end = 0;
    for (uint64_t left = get_number(in); left > 0 && !in->flaw; left--) {
        struct segment_run run = {.segment = segment, .position = position};
        run.stretch.start = get_difference(in, end);
        run.stretch.size = get_up_to(in, MAX_FRAME - position, "a segment is too large");
        if (run.stretch.size == 0 || run.stretch.start > INT64_MAX - run.stretch.size)
            cursor_reject(in, "a run is empty, or ends past the last offset");
        end = stretch_end(run.stretch);
        position += (uint32_t)run.stretch.size;
        buffer_append(runs, &run, sizeof run);
    }
    return position;
}
