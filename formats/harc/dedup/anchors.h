/* An anchor says that bytes with some hash start at some offset: those of a whole piece, or
 * ANCHOR_LENGTH bytes at a place that the content chose. It is a hint, and proves nothing. */
#ifndef HARC_ANCHORS_H
#define HARC_ANCHORS_H

#include "formats/harc/fields/group.h"
#include "formats/harc/index/history.h"

enum {
    ANCHOR_LENGTH = 1024,
    LEAST_ANCHORED_PIECE = 256,
    MAX_BLOCK_ANCHORS = 1 << 16 /* So that a block's list fits in one frame. */
};

struct anchor {
    uint64_t hash;
    uint32_t offset;
};

/* Appends the anchors of data[start..end), about one for each 64 KiB. A failure shows in the
 * buffer. */
void anchors_find(const uint8_t *data, size_t start, size_t end, struct buffer *anchors);

/* Appends a block's list as an anchor frame holds it. A failure shows in `out`. */
void anchors_write(const struct block *block, const struct buffer *anchors, struct buffer *out);

/* It may change the anchors. False if the job failed. */
typedef bool anchor_visitor(void *context, const struct block *block, struct buffer *anchors);

/* From a snapshot's first anchor frame to its end. */
struct stretch anchors_stretch_of(const struct snapshot *snapshot);

/* Calls `visit` for each list in the first anchor frames of a stretch, and gives how many bytes
 * those that are whole take. */
uint64_t anchors_read_stretch(struct frame_reader *frames, struct stretch stretch,
                              uint64_t most_frames, anchor_visitor *visit, void *context);

/* Calls `visit` for each list that the snapshots have, the oldest first. A folder's loose ones come
 * before those, and blocks that have gone are left out. Damage is reported, and costs only the
 * lists that it hides. False if the job failed. */
bool anchors_read_all(struct history *history, struct frame_reader *frames, anchor_visitor *visit,
                      void *context);

#endif
