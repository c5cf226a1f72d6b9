/* Loads the table of a snapshot's groups. */
#ifndef HARC_ROWS_H
#define HARC_ROWS_H

#include "formats/harc/fields/table.h"
#include "formats/harc/index/history.h"

/* Zeroed, it is empty. */
struct rows {
    struct row *each;
    size_t count;
    uint64_t entries;    /* With the withdrawn ones. 0 if that is unknown. */
    bool is_salvaged;    /* The rows have neither bounds, hashes nor entries' numbers. */
    uint64_t table_end;  /* In version 1, where only skippable frames and the trailer are left. */
    struct buffer bytes; /* The table, which the bounds point into. */
    struct buffer array;
};

/* False if the job failed, or if a snapshot of version 1 has no whole table. One of version 2 then
 * gets the groups that a survey finds, and so does the other with `salvages_plain_table`. */
bool rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot);

/* Reads the table that one of an indexed snapshot's summaries names, and reports any damage. */
bool rows_load_copy(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                    size_t copy);

void rows_free(struct rows *rows);

#endif
