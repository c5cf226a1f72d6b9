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

/* Zeroed but for `output` and `version`, it is ready to start an archive. To go on with one that
 * exists, set `stage` and `id` too. */
struct frame_writer {
    struct output *output;
    uint8_t version;
    struct seal *seal;       /* Or NULL. The writer owns it. */
    uint32_t parity_percent; /* It may change between snapshots. */
    bool ends_with_sector;   /* Pad the snapshot, so that the next shares no sector with it. */
    enum writer_stage stage;
    uint64_t id;
    struct buffer sealed;
    struct parity_writer *parity; /* Of the open snapshot, or NULL. */
};

enum { DEFAULT_PARITY_PERCENT = 1 };

/* What the options ask for, or `otherwise` if they leave it open. */
uint32_t parity_percent_for(const harc_write_options *options, uint32_t otherwise);

void frame_writer_free(struct frame_writer *writer);

/* `frame` has its type, block, group, decoded size, FRAME_SKIPPABLE if that applies, and the size
 * and hash of `payload`. On return it is the header that was written. An encrypted archive needs no
 * hash for the frames that it seals. */
bool frame_put(struct frame_writer *writer, struct frame *frame, const uint8_t *payload);

/* The same for a payload that is not coded. It sets the sizes and the hash. */
bool frame_put_bytes(struct frame_writer *writer, struct frame *frame, const void *payload,
                     size_t size);

/* Writes the wrapped key of an encrypted archive once more, and gives its offset. */
bool frame_put_key(struct frame_writer *writer, uint64_t snapshot, uint64_t *offset);

/* Writes the signature and any key, unless that has been done. `id` is ignored if the archive is
 * encrypted. */
bool frame_writer_begin(struct frame_writer *writer, uint64_t snapshot, uint64_t id);

/* Marks a place where skippable frames may stand. Parity waits for one, so each group needs it. */
bool frame_writer_pause(struct frame_writer *writer);

/* Ends an archive or a snapshot. Where the output is changed in place, the trailer is written only
 * once all before it is on the device. */
bool frame_writer_finish(struct frame_writer *writer, const struct trailer *trailer,
                         uint64_t snapshot);

#endif
