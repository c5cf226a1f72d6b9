/* Finds the stretches that some bytes share with an earlier version of them. */
#ifndef HARC_DELTA_H
#define HARC_DELTA_H

#include "base/buffer.h"
#include "base/bytes.h"

#include <sys/param.h>

enum { LEAST_MATCH = 64 };

struct shared_stretch {
    uint32_t at;
    uint32_t base_at;
    uint32_t length;
};

/* Zeroed, it is ready. */
struct delta {
    struct buffer slots;
    struct buffer stretches; /* The result, in the order of `at`, without overlaps. */
};

/* Both must be under 4 GiB. False if memory runs out. */
bool delta_find(struct delta *delta, struct bytes base, struct bytes target);
void delta_free(struct delta *delta);

/* How many bytes are equal from `a` and `b` on, and how many just before them, up to `most`. */
size_t equal_after(const uint8_t *a, const uint8_t *b, size_t most);
size_t equal_before(const uint8_t *a, const uint8_t *b, size_t most);

#endif
