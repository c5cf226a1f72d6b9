/* Reads the index and the groups of an archive of version 1, and gives them as version 2 would. */
#ifndef HARC_V1_TABLE_H
#define HARC_V1_TABLE_H

#include "formats/harc/fields/group.h"
#include "formats/harc/fields/summary.h"
#include "formats/harc/fields/table.h"
#include "formats/harc/frame/archive.h"

/* Reads the trailer that ends at `end`. */
bool v1_trailer_fetch(struct frame_reader *reader, struct trailer *trailer, uint64_t end);

/* The row has its offsets and bounds only. Those point into the cursor's bytes. */
struct row v1_row_read(struct cursor *in, const struct trailer *trailer);

/* False if the table is not whole, or if the job failed. */
bool v1_rows_load(struct rows *rows, struct frame_reader *reader, const struct snapshot *snapshot);

/* Leaves the label alone if the archive is no shard. False if it cannot be read. */
bool v1_shard_label_fetch(struct frame_reader *reader, const struct snapshot *snapshot,
                          struct shard_label *label);

/* How a group names its blocks, and the bytes of its pieces. */
extern const struct older_layout V1_LAYOUT;

#endif
