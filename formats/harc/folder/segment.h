/* A segment as a file: its name, and the description that ends its payload. */
#ifndef HARC_FOLDER_SEGMENT_H
#define HARC_FOLDER_SEGMENT_H

#include "formats/harc/folder/list.h"
#include "formats/harc/folder/parcel.h"

/* A segment is closed once it has about the first of these, which one span of parity covers. */
enum { FULL_SEGMENT = 28 << 20, LARGEST_SEGMENT = 36 << 20 };

struct segment_name {
    char text[sizeof "0123456789abcdef.segment"];
};

struct segment_name segment_name(uint64_t id);

/* False for any other name. */
bool segment_id_of(const char *name, uint64_t *id);

/* One that is being filled. Zeroed, it can be begun or freed. */
struct new_segment {
    struct segment segment;
    struct buffer bytes;
    struct buffer runs;
    bool has_strong_parity;
};

void new_segment_begin(struct new_segment *fresh);

/* These two return false if memory runs out. */
bool new_segment_add(struct new_segment *fresh, uint64_t offset, const void *data, size_t size);

/* Makes `bytes` the whole file. */
bool new_segment_finish(struct new_segment *fresh, const struct folder_list *list);

void new_segment_free(struct new_segment *fresh);

struct segment_description {
    uint64_t archive_id;
    uint64_t generation;
    uint32_t content;
};

/* Appends to `runs`. False if it is malformed. */
bool segment_describe(const struct parcel *parcel, struct segment_description *description,
                      struct buffer *runs);

#endif
