/* Tells a remote input what is about to be read, so that it takes few requests and several at once.
 * For any other input these do nothing. */
#ifndef HARC_PREFETCH_H
#define HARC_PREFETCH_H

#include "base/source_sink.h"
#include "formats/harc/index/index.h"

/* The copies of the headers of the groups that may hold the prefixes. */
void expect_copies(const struct archive *archive, const struct rows *rows,
                   const struct prefixes *prefixes);

/* The content of the first files that the request selects. It reads their groups' headers. */
void expect_selection(struct frame_reader *reader, const struct rows *rows,
                      const struct prefixes *prefixes, const struct request *request);

/* The blocks of some pieces, unless the store or the spill has them. That may be NULL. */
void expect_pieces(struct block_store *store, struct spill *spill,
                   const struct piece_request *requests, size_t count);

#endif
