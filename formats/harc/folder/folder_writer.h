/* Cuts the bytes of an output into segments, stores several at once, and commits them. One thread
 * at a time may use it, but any may read its output. Its functions return false or NULL if the job
 * failed. */
#ifndef HARC_FOLDER_FOLDER_WRITER_H
#define HARC_FOLDER_FOLDER_WRITER_H

#include "formats/harc/folder/folder_input.h"
#include "io/output.h"

enum folder_writing {
    FOLDER_GO_ON,     /* With the archive that the list has. */
    FOLDER_START_ANEW /* With another, which takes its place. */
};

/* Makes `output` write to the folder of `input`, which must be open for a change. */
struct folder_writer *folder_writer_open(struct output *output, struct input *input,
                                         enum folder_writing writing);

/* Removes the segments that no list can have. NULL is fine. */
void folder_writer_free(struct folder_writer *writer);

/* Comes before each frame's bytes. `seal` is the archive's, or NULL. */
bool folder_writer_begin_frame(struct folder_writer *writer, const struct frame *frame,
                               const struct seal *seal, uint32_t parity_percent);

/* Whether it is time for folder_writer_keep_progress(). */
bool folder_writer_is_full(const struct folder_writer *writer);

/* Ends the segment. The bytes from `anchors` on are anchor frames, which lead the next writer to
 * its blocks if this one does not finish. */
bool folder_writer_keep_progress(struct folder_writer *writer, uint64_t anchors);

/* So that the next bytes are not lost with the last. */
bool folder_writer_end_segment(struct folder_writer *writer);

/* As parity_writer_strengthen(), for the segment that is being filled. */
void folder_writer_strengthen(struct folder_writer *writer);

/* Follows a snapshot's trailer. */
bool folder_writer_end_snapshot(struct folder_writer *writer, uint64_t number,
                                const struct trailer *trailer);

/* The new snapshots take the place of any that have their numbers, or later ones. */
bool folder_writer_commit(struct folder_writer *writer);

#endif
