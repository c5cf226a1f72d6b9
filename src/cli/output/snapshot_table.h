/* Lays out snapshots as the rows of a table. */
#ifndef CLI_OUTPUT_SNAPSHOT_TABLE_H
#define CLI_OUTPUT_SNAPSHOT_TABLE_H

#include "base/buffer.h"

#include <harc/harc.h>

void snapshot_table_add_header(struct buffer *line);
void snapshot_table_add_row(struct buffer *line, const harc_snapshot *snapshot);

#endif
