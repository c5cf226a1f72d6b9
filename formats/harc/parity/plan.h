/* Chooses how a span is cut into shards. */
#ifndef HARC_PARITY_PLAN_H
#define HARC_PARITY_PLAN_H

#include "formats/harc/parity/span.h"

enum { FULL_SPAN_LENGTH = 32 << 20 };

/* For a span of at most FULL_SPAN_LENGTH bytes that ends at the offset `end`. */
struct shard_layout plan_layout(size_t length, unsigned percent, uint64_t end);

/* How many of a layout's parity rows a span needs that is shorter than the layout was made for. */
size_t plan_parity_rows(const struct shard_layout *layout, size_t length, unsigned percent);

#endif
