/* Places frames in an archive, seals them if it is encrypted, and adds their parity. Every writer's
 * bytes go through here, from one thread at a time. Its functions return false if the job failed.
 */
#ifndef HARC_FRAME_WRITER_H
#define HARC_FRAME_WRITER_H

#include "formats/harc/seal/seal.h"
#include "io/output.h"

enum writer_stage {
    BEFORE_SIGNATURE, /* The first frame brings the signature with it, and any key. */
    AMONG_FRAMES
};

/* Zeroed but for `output`, it is ready to start an archive. To go on with one that
 * exists, set `stage` and `id` too. */
struct frame_writer {
    struct output *output;
    struct seal *seal;       /* Or NULL. The writer owns it. */
    uint32_t parity_percent; /* It may change between snapshots. */
    bool is_streamed;        /* For the signature. */
    bool ends_with_sector;   /* Pad the snapshot, so that the next shares no sector with it. */
    enum writer_stage stage;
    uint64_t id;
    struct buffer sealed;
    struct parity_writer *parity; /* Of the open snapshot, or NULL. */
};

void frame_writer_free(struct frame_writer *writer);

/* `frame` has its type, group, decoded size, FRAME_SKIPPABLE if that applies, and the size
 * and hash of `payload`. On return it is the header that was written. */
bool frame_put(struct frame_writer *writer, struct frame *frame, const uint8_t *payload);

/* Writes the wrapped key of an encrypted archive once more, and gives its offset. */
bool frame_put_key(struct frame_writer *writer, uint64_t snapshot, uint64_t *offset);

/* Due at each place where skippable frames may stand: the parity of a full span waits for one. */
bool write_due_parity(struct frame_writer *writer);

/* Gives what was written last, however short, the parity of a full span. False if there is none. */
bool frame_writer_strengthen(struct frame_writer *writer);

/* In a folder, keeps the next frames out of the segment of those whose copies they are. */
bool frame_writer_keep_apart(struct frame_writer *writer);

/* Ends a snapshot. Where the output is changed in place, the trailer is written only
 * once all before it is on the device. */
bool frame_writer_finish(struct frame_writer *writer, const struct trailer *trailer,
                         uint64_t snapshot);

#endif
