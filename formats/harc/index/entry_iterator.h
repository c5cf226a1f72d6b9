/* The one way through the entries of a snapshot. It follows their numbers and their pieces from
 * group to group, so that a loss never looks like content. It reads no content. */
#ifndef HARC_ENTRY_ITERATOR_H
#define HARC_ENTRY_ITERATOR_H

#include "formats/harc/index/index.h"

struct entry_iterator {
    /* Set these, and zero the rest. */
    struct frame_reader frames;
    const struct rows *rows;  /* NULL for a pipe, which is read from its start. */
    struct prefixes prefixes; /* Groups that cannot hold one of them are passed over. */
    /* If it is set, lost headers fail the job with this text. Else they are only reported. */
    const char *refusal;
    /* NULL, or tells of a lost group whether no path within its bounds is needed anyway. */
    bool (*can_do_without)(void *context, const struct bounds *bounds);
    void *context;
    struct index *withdrawals; /* If it is set, a file that is withdrawn later gives no piece. */

    size_t row; /* How many groups have been passed. Counted from 1, it is the present one's row. */
    bool has_skipped_group;
    bool has_lost_group;
    bool has_ended;
    struct pipe_reader *pipe;
    struct rows rest_of_pipe;
    struct copy_window window;

    /* The last entry that was met. */
    uint64_t number;
    enum { FILE_ENDED, FILE_GOES_ON, FILE_GOES_ON_UNWANTED } file;
    uint64_t next_offset;
    struct item open_file;
    struct arena open_file_strings;

    /* For iterator_next(). */
    struct batch batch;
    size_t next_item;
    struct record record;
    bool awaits_piece;
};

/* Puts the next group in an empty batch. It drops, loses or adds items, so that each entry's pieces
 * run from a first to a last one without a gap. `located` stays zeroed if no group was read. False
 * if no batch follows this one, or if the job failed. */
bool iterator_next_group(struct entry_iterator *iterator, struct batch *batch,
                         struct located *located);

/* Gives one record at a time instead, or NULL at the end and if the job failed. An entry ends with
 * the record whose item is `last`, and is whole if that item is stored. The record lasts until the
 * next call. */
const struct record *iterator_next(struct entry_iterator *iterator);

/* The same, for a loop that needs no pieces: it gives the last record of each whole entry. */
const struct record *iterator_next_entry(struct entry_iterator *iterator);

void iterator_free(struct entry_iterator *iterator);

#endif
