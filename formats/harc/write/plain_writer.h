/* Lays out an archive of version 1: groups whose frames are ready, and then their index. It serves
 * one thread at a time, and its functions return false if the job failed. */
#ifndef HARC_PLAIN_WRITER_H
#define HARC_PLAIN_WRITER_H

#include "base/shard_label.h"
#include "formats/harc/fields/table.h"
#include "formats/harc/frame/frame_writer.h"

/* Zeroed but for `frames`, it is ready. */
struct plain_writer {
    struct frame_writer frames;
    uint64_t groups;
    struct spool copies; /* Header frames as they were written. */
    struct spool rows;
    struct buffer scratch;
};

/* Writes the header frame of a group, or the next of its data frames. `frame` is as for
 * frame_put(), but needs no group. */
bool plain_put_frame(struct plain_writer *writer, struct frame frame, const uint8_t *payload,
                     const struct bounds *bounds);

bool plain_end_group(struct plain_writer *writer);

/* `entries` counts the withdrawn ones too. `shard` may be NULL. */
bool plain_finish(struct plain_writer *writer, uint64_t entries, const struct shard_label *shard);

void plain_writer_free(struct plain_writer *writer);

#endif
