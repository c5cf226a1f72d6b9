/* Hands an input to libarchive, and remembers enough of it for the checks that libarchive omits. */
#ifndef FOREIGN_READ_FEED_H
#define FOREIGN_READ_FEED_H

#include "base/input.h"

#include <archive.h>

enum { FEED_BLOCK = 128 << 10, FEED_OVERLAP = 4 << 10, FEED_WATCH = 2 << 10 };

/* Positions are the input's. */
struct feed {
    struct input *input;
    bool ended;           /* libarchive has asked for more than there is. */
    uint64_t content_end; /* Just past the last byte read that is not zero. */
    size_t unpolled;

    /* The last block and the end of the one before. They end at the input's position. */
    uint8_t window[FEED_OVERLAP + FEED_BLOCK];
    size_t window_size;

    uint64_t watched_at;
    uint8_t watched[FEED_WATCH];
    size_t watched_size;
};

/* Opens `handle` at the input's position, and returns libarchive's result. It may seek only if
 * `random_access` is set and the input allows it. */
int feed_open(struct feed *feed, struct archive *handle, struct input *input, bool random_access);

/* Collects in `watched` the bytes from `position` on, as they pass. */
void feed_watch(struct feed *feed, uint64_t position);

/* Reads what libarchive has left. False if the job failed. */
bool feed_drain(struct feed *feed);

bool bytes_are_zero(const uint8_t *data, size_t size);

#endif
