/* Writes snapshots of version 2 from blocks that are coded already, and from records that point
 * into them. It numbers the entries, cuts them into groups, and shares each group that the snapshot
 * before has too. One thread at a time may use it. Its functions return false if the job failed. */
#ifndef HARC_SNAPSHOT_WRITER_H
#define HARC_SNAPSHOT_WRITER_H

#include "formats/harc/index/index.h"
#include "formats/harc/write/group_builder.h"
#include "formats/harc/write/readback.h"

/* The rows of a snapshot's table, and what their bounds point to. */
struct row_list {
    struct buffer rows;
    struct arena arena;
};

struct snapshot_writer {
    struct job *job;
    struct frame_writer frames;
    struct readback *readback; /* Or NULL, and then no group is shared. The writer owns it. */
    uint64_t content_limit;    /* Of a group. */
    bool extends_plain;        /* The signature still says version 1. */
    struct registry registry;
    struct coders coders;
    struct buffer payload;
    struct buffer coded;

    struct summary summary;
    struct table linkables; /* Their numbers, by path. */
    struct buffer anchors;  /* As anchors_write() gives them. The caller appends to it. */

    struct group_builder builder;
    size_t source_row;  /* Of the last record that had one. */
    size_t new_records; /* Those in the builder that have none, and their content. */
    uint64_t new_content;

    struct row_list table;
    struct buffer copies;       /* The header frames written, each as its struct and its payload. */
    struct buffer earlier_rows; /* Of the snapshot before, without their bounds. */
    struct table earlier_by_hash;
};

/* Takes `frames` over, with its seal. snapshot_writer_free() is due in any case. */
bool snapshot_writer_init(struct snapshot_writer *writer, const struct frame_writer *frames);
void snapshot_writer_free(struct snapshot_writer *writer);

/* Makes the next snapshot follow the last one of an archive that exists, whose index this is. */
bool snapshot_writer_follow(struct snapshot_writer *writer, const struct history *history,
                            struct index *last);

/* `start` gives the number, the time and `is_anchored`. */
void snapshot_begin(struct snapshot_writer *writer, const struct snapshot *start);

/* `block` has its codec and its decoded size, and gains the rest. `hash` is that of the payload,
 * and is not needed if the archive is encrypted. */
bool snapshot_put_block(struct snapshot_writer *writer, struct block *block, const uint8_t *payload,
                        size_t size, uint64_t hash);

/* Copies a record whose blocks have been written. A hard link names an earlier, linkable entry by
 * its path. `source_row` is the row, from 1, of the group that had the entry before, or else 0.
 * Groups are cut where it changes, so that those in which nothing changed come out the same. */
bool snapshot_add_record(struct snapshot_writer *writer, const struct record *record,
                         size_t source_row);

/* Marks a good place to end a group of new entries, as after the last that uses a block. */
bool snapshot_suggest_cut(struct snapshot_writer *writer);

/* Writes the index and the trailer. `summary.own` then describes the whole snapshot. */
bool snapshot_finish(struct snapshot_writer *writer);

/* For the writer's own two files. */

/* Ends the builder's group, if it has any record. */
bool snapshot_end_group(struct snapshot_writer *writer);

/* Compresses the payload into `coded`, and fills in the frame's sizes and hash. */
bool snapshot_code_frame(struct snapshot_writer *writer, struct frame *frame, const void *payload,
                         size_t size);

/* Lets the next snapshot share these groups. */
bool snapshot_offer_rows(struct snapshot_writer *writer, const struct row *rows, size_t count);

#endif
