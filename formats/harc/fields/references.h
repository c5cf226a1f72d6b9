/* How version 2 names stored bytes: a list of blocks, and extents that point into that list. */
#ifndef HARC_REFERENCES_H
#define HARC_REFERENCES_H

#include "formats/harc/fields/group.h"

/* A failure shows in the buffer. */
void references_write(const struct block *blocks, size_t count, bool are_own, struct buffer *out);

/* Each block must end by the offset `limit`, or all have the snapshot 0 and no offset, which stands
 * for a group's own blocks. A flaw shows in the cursor, and a lack of memory in
 * the arena. */
struct block *references_read(struct cursor *in, struct arena *arena, uint64_t limit,
                              size_t *count);

/* An empty name stands for `before`, unless that is NULL. */
const char *codec_name_read(struct cursor *in, struct arena *arena, const char *before);

/* An extent's offset is coded against the end of the last one in the same block. */
struct extent_coder {
    const struct group *group;
    uint32_t *ends;
    size_t extent_count;
};

/* False if memory runs out. Zeroed, a coder may be freed. */
bool extent_coder_init(struct extent_coder *coder, const struct group *group);
void extent_coder_free(struct extent_coder *coder);

void extents_write(struct extent_coder *coder, const struct record *record, struct buffer *out);

/* Reads the extents of a piece of `length` bytes. */
void extents_read(struct extent_coder *coder, struct record *record, size_t length,
                  struct cursor *in, struct arena *arena);

#endif
