/* A block may be coded against bytes of an earlier block, its base, which may have a base in turn.
 * Whatever lists a block lists that whole chain before it. */
#ifndef HARC_BASES_H
#define HARC_BASES_H

#include "formats/harc/fields/group.h"

enum { MAX_BASE_DEPTH = 4 };

/* How many other blocks it needs. */
unsigned block_depth(const struct block *block);

/* How many bytes must be decoded to read it. */
uint64_t block_work(const struct block *block);

/* With its codec's name and its bases. NULL if memory runs out. */
struct block *block_copy(struct arena *arena, const struct block *block);

/* Where some bytes of a block that has a base lie in that base. The length may be 0. */
struct extent extent_in_base(const struct extent *base, uint32_t offset, uint32_t length);

bool blocks_have_bases(const struct block *blocks, size_t count);

/* Says for each block of a list which other is its base. A failure shows in the buffer. */
void bases_write(const struct block *blocks, size_t count, struct buffer *out);

/* A flaw shows in the cursor. */
void bases_read(struct block *blocks, size_t count, struct cursor *in);

#endif
