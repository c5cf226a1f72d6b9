/* Lets all workers compress DEFLATE streams that one thread at a time feeds and writes out.
 *
 * A stream is cut into segments at fixed offsets, so its bytes do not depend on the number of
 * workers. The segments wait until a worker comes by, and are handed back in their order. */
#ifndef FOREIGN_WRITE_DEFLATE_QUEUE_H
#define FOREIGN_WRITE_DEFLATE_QUEUE_H

#include "formats/foreign/write/zip_cipher.h"

enum { DEFLATE_SEGMENT = 1 << 20 };

enum stream_method {
    STREAM_STORED,
    STREAM_DEFLATED,
    STREAM_SMALLER /* Deflated, unless the stream is one segment that does not shrink. */
};

struct segment {
    enum stream_method method; /* After compression, never STREAM_SMALLER. */
    const char *passphrase;    /* Of a first segment, or NULL. */
    uint8_t *data;             /* The writer may change it. */
    size_t size;
    const struct zip_keys *keys; /* At the start of a stream that has a passphrase, else NULL. */
    bool is_first;
    bool is_last;
    /* Of its own content while it waits, and then of the stream's up to this segment's end. */
    uint64_t content_size;
    uint32_t content_crc;
};

/* False if the job failed. */
typedef bool segment_writer(void *context, const struct segment *segment);

/* NULL if the job failed. */
struct deflate_queue *deflate_queue_new(struct job *job, int level, segment_writer *write,
                                        void *context);
void deflate_queue_free(struct deflate_queue *queue);

/* One thread at a time may call these four. They call `write` for the segments that are ready, and
 * return false if the job failed. deflate_queue_flush() writes all, and comes between streams. For
 * a stream with a passphrase, the workers also derive keys, which takes longer than compressing a
 * small file. */
bool deflate_queue_begin(struct deflate_queue *queue, enum stream_method method,
                         const char *passphrase);
bool deflate_queue_add(struct deflate_queue *queue, const uint8_t *data, size_t size);
bool deflate_queue_end(struct deflate_queue *queue);
bool deflate_queue_flush(struct deflate_queue *queue);

/* Compresses up to a batch's worth of segments. Any thread may call it, at any time. */
void deflate_queue_work(struct deflate_queue *queue);

#endif
