/* A window on an input, which lets a reader look ahead and step back even on a pipe. libarchive can
 * read through it too. */
#ifndef FOREIGN_READ_FEED_H
#define FOREIGN_READ_FEED_H

#include "base/wire.h"
#include "io/input.h"

#include <archive.h>

enum { FEED_BLOCK = 128 << 10 };

/* Zeroed, it may be started or freed. Positions are the input's. */
struct feed {
    struct job *job;
    struct input *input;
    uint64_t position; /* Of the next byte to be read. */
    bool ended;        /* The last look found nothing left. */

    struct buffer window;
    uint64_t window_at;
    uint64_t kept_from; /* UINT64_MAX if nothing is kept. */
    uint64_t origin;    /* Where libarchive began. */
    uint64_t limit;     /* See feed_expect(). */
    size_t unpolled;    /* Bytes read since the job was last polled. */
};

/* Starts at the input's beginning. A pipe must not have been read from. */
void feed_start(struct feed *feed, struct input *input, struct job *job);
void feed_free(struct feed *feed);

/* The bytes from the position on: at least `wanted`, unless the input ends or the job fails. They
 * last until the feed is next used. */
struct bytes feed_peek(struct feed *feed, size_t wanted);

/* Passes over at most `most` bytes and returns them: none only at the end. */
struct bytes feed_take(struct feed *feed, uint64_t most);

/* A pipe can go back only to what was kept or has just been taken. False if the input ends before
 * that position, and the feed is then at its end. */
bool feed_move(struct feed *feed, uint64_t position);

/* Says that reading will go from the position to `end`, and then jump or stop. Until then nothing
 * beyond it is read or, for a URL, fetched ahead. */
void feed_expect(struct feed *feed, uint64_t end);

/* Moves to the next byte that is not zero. False if there is none. */
bool feed_pass_zeros(struct feed *feed);

/* The same, from `position` on. */
bool feed_has_data_from(struct feed *feed, uint64_t position);

/* Holds on to the bytes from `position` on, up to some 32 MiB, until feed_release(). */
void feed_keep(struct feed *feed, uint64_t position);
void feed_release(struct feed *feed);

/* Those bytes as far as they have been read, or nothing if they grew too many. */
struct bytes feed_kept(const struct feed *feed);

/* Lets libarchive read from the position on, and returns its result. It may seek only if
 * `random_access` is set and the input allows it. Whoever then peeks or moves must open anew. */
int feed_open(struct feed *feed, struct archive *handle, bool random_access);

/* The position of the first byte that libarchive has not used. */
uint64_t feed_used(const struct feed *feed, struct archive *handle);

/* Fills the buffer with a range of a seekable input. False if the input ends before the range does,
 * or if the job failed. */
bool read_range(const struct input *input, struct job *job, struct buffer *buffer, uint64_t offset,
                uint64_t size);

/* Whether the input starts so, as far as it has been peeked at. */
bool input_begins(const struct input *input, struct bytes signature);

#endif
