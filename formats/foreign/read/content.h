/* Cuts a member's content into pieces that fit batches. */
#ifndef FOREIGN_READ_CONTENT_H
#define FOREIGN_READ_CONTENT_H

#include "base/batch.h"
#include "formats/foreign/read/reader.h"

/* Zeroed, it may be freed. */
struct content {
    uint64_t offset;    /* In the file, of what comes next. */
    struct block block; /* Read, and not yet in a batch. */
    struct buffer holes;
};

void content_start(struct content *content);
void content_free(struct content *content);

/* Gives the item, which is the batch's last, up to `room` bytes. It becomes the last piece only
 * when the reader knows whether the member is whole. False if memory runs out. */
bool content_fill(struct content *content, struct reader *reader, struct batch *batch,
                  struct item *item, size_t room);

/* Makes the item cover the whole member, without data. */
void content_measure(struct reader *reader, struct item *item);

#endif
