/* Loads the table of a snapshot's groups. */
#ifndef HARC_ROWS_H
#define HARC_ROWS_H

#include "formats/harc/fields/table.h"
#include "formats/harc/index/history.h"

/* Without a whole table it reports that, and gives the groups that can be found. The rows need not
 * be empty. False if the job failed. */
bool rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot);

/* The same, but a search leaves out the groups before this one. */
bool rows_load_from(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                    uint64_t first_group);

/* Reads the table that one of an indexed snapshot's summaries names, and reports any damage. */
bool rows_load_copy(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot,
                    size_t copy);

#endif
