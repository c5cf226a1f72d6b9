/* Which segment holds which offsets of the archive. */
#ifndef HARC_FOLDER_SEGMENT_MAP_H
#define HARC_FOLDER_SEGMENT_MAP_H

#include "base/table.h"
#include "base/wire.h"
#include "io/input.h"

/* Bytes that follow each other both in the archive and in one segment. */
struct segment_run {
    struct stretch stretch;
    uint64_t segment;  /* Its id. */
    uint32_t position; /* In its payload. */
};

struct segment {
    uint64_t id;
    uint32_t file_size;
    uint32_t content; /* The sizes of its runs together. */
};

/* Zeroed, it is empty. A failure shows in one of the buffers. */
struct segment_map {
    struct buffer segments;
    struct buffer runs; /* They rise, and do not overlap. */
};

static inline uint64_t stretch_end(struct stretch stretch)
{
    return stretch.start + stretch.size;
}

static inline size_t map_segment_count(const struct segment_map *map)
{
    return BUFFER_COUNT(&map->segments, struct segment);
}

static inline struct segment *map_segment(const struct segment_map *map, size_t at)
{
    return BUFFER_ITEMS(&map->segments, struct segment) + at;
}

static inline size_t run_count(const struct buffer *runs)
{
    return BUFFER_COUNT(runs, struct segment_run);
}

static inline struct segment_run *run_at(const struct buffer *runs, size_t at)
{
    return BUFFER_ITEMS(runs, struct segment_run) + at;
}

/* Of a list of structs that begin with a stretch, in order: the place of the first that ends after
 * `offset`, or their count. */
size_t stretch_from(const struct buffer *list, size_t element_size, uint64_t offset);

/* The first run that ends after `offset`, or NULL. */
const struct segment_run *map_run_from(const struct segment_map *map, uint64_t offset);

/* map_sort() is due unless the runs lie past all others. False if memory runs out. */
bool map_add(struct segment_map *map, struct segment segment, const struct buffer *runs);

/* Cuts off what an earlier run has too, and gives whether there was none such. */
bool map_sort(struct segment_map *map);

/* Removes the segments whose ids are in the table, with their runs. */
void map_remove(struct segment_map *map, const struct table *ids);

uint64_t map_file_bytes(const struct segment_map *map);
uint64_t map_end(const struct segment_map *map);
void map_free(struct segment_map *map);

/* The runs of one segment as its own description and the list give them. */
void runs_write(const struct segment_run *runs, size_t count, struct buffer *out);

/* Appends them, and gives the sum of their sizes. */
uint32_t runs_read(struct buffer *runs, uint64_t segment, struct cursor *in);

#endif
