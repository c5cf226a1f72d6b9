/* The one writer of snapshots, from blocks that are coded already and from records that point into
 * them. One thread at a time may use it, unless a function says otherwise. Its functions return
 * false if the job failed.
 *
 * A snapshot with references takes its blocks first, and then each record. The writer cuts those
 * into groups, and shares each group that the snapshot before has too.
 *
 * A streamed snapshot takes whole groups, each followed by its own blocks. Such a group's headers
 * name no offset, so the workers code them. */
#ifndef HARC_SNAPSHOT_WRITER_H
#define HARC_SNAPSHOT_WRITER_H

#include "formats/harc/index/index.h"
#include "formats/harc/write/coded_frame.h"
#include "formats/harc/write/group_builder.h"
#include "formats/harc/write/readback.h"

struct snapshot_writer {
    struct job *job;
    struct frame_writer frames;
    struct readback *readback; /* Or NULL, and then no group is shared. The writer owns it. */
    uint64_t content_limit;    /* Of a group. */
    bool has_chosen_parity;    /* The options name its amount. */
    struct history *history;   /* These two are of the archive that is added to, or NULL. */
    struct index *last;
    struct registry registry;
    const struct spec *zstd;
    struct coders coders;
    struct buffer payload;
    struct buffer coded;

    struct summary summary;
    struct table linkables; /* Their numbers, by path. */
    struct buffer anchors;  /* As anchors_write() gives them. The caller appends to it. */
    size_t loose_anchors;   /* How many bytes of those snapshot_keep_progress() has written. */

    struct group_builder builder;
    size_t source_row;  /* Of the last record that had one. */
    size_t new_records; /* Those in the builder that have none, and their content. */
    uint64_t new_content;

    struct buffer rows;
    struct arena bounds;        /* Holds the paths of those rows. */
    struct spool copies;        /* The header frames written, each as its struct and its payload. */
    struct buffer earlier_rows; /* Of the snapshot before, without their bounds. */
    struct table earlier_by_hash;
};

/* snapshot_writer_free() is due in any case. */
bool snapshot_writer_init(struct snapshot_writer *writer, struct output *output);

void snapshot_writer_free(struct snapshot_writer *writer);

/* For a folder that is open for a change. The snapshots that it writes take the place of all that
 * are there, and may refer to their blocks. */
struct container;
struct snapshot_writer *snapshot_writer_open_to_rewrite(struct output *output,
                                                        struct container *folder);

/* Makes the next snapshot follow the last one of an archive that exists, whose index it takes over.
 */
bool snapshot_writer_follow(struct snapshot_writer *writer, struct history *history,
                            struct index *last);

/* `start` gives the number, the time and `is_anchored`. Only an archive's first snapshot, with the
 * number 1, may be streamed. It takes the place of one that was begun and has had no input. */
enum snapshot_layout { LAYOUT_REFERENCES, LAYOUT_STREAMED };
void snapshot_begin(struct snapshot_writer *writer, const struct snapshot *start,
                    enum snapshot_layout layout);

/* `block` has its codec and its decoded size, and gains the rest. */
bool snapshot_put_block(struct snapshot_writer *writer, struct block *block,
                        const struct coded_frame *coded, const struct buffer *payloads);

/* Copies a record whose blocks have been written. A hard link names an earlier, linkable entry by
 * its path. `source_row` is the row, from 1, of the group that had the entry before, or else 0.
 * Groups are cut where it changes, so that those in which nothing changed come out the same. */
bool snapshot_add_record(struct snapshot_writer *writer, const struct record *record,
                         size_t source_row);

/* Due after new blocks and their anchors. In a folder, it now and then writes those anchors, so
 * that the next writer finds the blocks if this one does not finish. */
bool snapshot_keep_progress(struct snapshot_writer *writer);

/* Marks a good place to end a group of new entries, as after the last that uses a block. */
bool snapshot_suggest_cut(struct snapshot_writer *writer);

/* A group of a streamed snapshot takes the next three steps. Each may run beside the others. */

/* For each record in turn, on one thread at a time. */
bool snapshot_number_record(struct snapshot_writer *writer, struct record *record);

struct own_group {
    struct coded_frame headers;
    struct row row; /* Its bounds point into the records' paths. */
};

/* Any thread may call it. Each block's `stored` is its size without a seal. */
bool snapshot_code_own_group(const struct snapshot_writer *writer, const struct frame_coder *coder,
                             const struct spec *spec, struct group group, struct own_group *own);

/* The group's blocks must be put next, in their order. */
bool snapshot_put_own_group(struct snapshot_writer *writer, const struct own_group *own,
                            const struct buffer *payloads);

/* Writes the index and the trailer. `summary.own` then describes the whole snapshot. */
bool snapshot_finish(struct snapshot_writer *writer);

/* For the writer's own two files. */

/* Ends the builder's group, if it has any record. */
bool snapshot_end_group(struct snapshot_writer *writer);

/* Compresses a payload with zstd and writes it. `frame` has its type and `group`, and gains the
 * rest. */
bool snapshot_put_metadata(struct snapshot_writer *writer, struct frame *frame, const void *payload,
                           size_t size);

/* Lets the next snapshot share these groups. */
bool snapshot_offer_rows(struct snapshot_writer *writer, const struct row *rows, size_t count);

#endif
