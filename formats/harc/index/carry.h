/* Goes through the entries of a snapshot, and hands on the records of those that stay. A hard link
 * that stays while its file goes becomes that file. Its functions return false if the job failed.
 */
#ifndef HARC_CARRY_H
#define HARC_CARRY_H

#include "formats/harc/index/index.h"

/* The record lasts until the call returns. `row` counts from 1. False if the job failed. */
typedef bool record_taker(void *context, const struct record *record, size_t row);

enum entry_fate {
    FATE_STAYS,
    FATE_GOES,
    FATE_LOST /* It goes, and so do the hard links to it. */
};

struct carry {
    struct job *job;
    struct index *index;
    /* It is shown any one record of the entry. */
    enum entry_fate (*fate_of)(void *context, const struct record *record);
    /* For a group that is lost: whether every path within its bounds goes anyway. May be NULL. */
    bool (*all_go)(void *context, const struct bounds *bounds);
    record_taker *take;
    void *context;
    bool skips_lost_groups; /* A group that is lost is passed over, and does not fail the job. */

    /* These start zeroed. */
    size_t row;
    struct indexed_group *group;
    size_t next;
    uint64_t number;        /* Of the last entry that was met. */
    struct table new_names; /* For files that went: by their number, a place in the list below. */
    struct buffer name_list;
    struct arena arena;
};

/* Goes on until the next entry does not come before `path` in a walk, or with NULL, to the
 * end. */
bool carry_until(struct carry *carry, const char *path);
void carry_free(struct carry *carry);

/* Hands on each record of the entry of which `held` is the first or the last. */
bool carry_pieces(struct index *index, struct job *job, const struct held_record *held,
                  record_taker *take, void *context);

#endif
