/* Lays out snapshots as the rows of a table, or as JSON. */
#ifndef CLI_OUTPUT_SNAPSHOT_TABLE_H
#define CLI_OUTPUT_SNAPSHOT_TABLE_H

#include "base/buffer.h"

#include <harc/harc.h>

void snapshot_table_add_header(struct buffer *line);
void snapshot_table_add_row(struct buffer *line, const harc_snapshot *snapshot);

void snapshot_add_json(struct buffer *line, const harc_snapshot *snapshot);

enum { TIME_WIDTH = sizeof "2026-03-31 18:00:00" - 1 };

#endif
