/* Lays out snapshots as the rows of a table. */
#include "cli/output/snapshot_table.h"

#include "cli/output/line.h"
#include "cli/output/units.h"

#include <inttypes.h>

enum { TIME_WIDTH = sizeof "2026-03-31 18:00:00" - 1 };

void snapshot_table_add_header(struct buffer *line)
{
    line_add_format(line, "%8s  %-*s %11s %9s %9s", "Snapshot", TIME_WIDTH, "Time", "Entries",
                    "Content", "Added");
}

void snapshot_table_add_row(struct buffer *line, const harc_snapshot *snapshot)
{
    const bool has_time = snapshot->flags & HARC_SNAPSHOT_HAS_TIME;
    line_add_format(line, "%8" PRIu64 "  %-*s %11s %9s %9s", snapshot->number, TIME_WIDTH,
                    has_time ? time_text(snapshot->time, true, false).text : "unknown",
                    count_text(snapshot->entries).text,
                    size_text((double)snapshot->content_bytes).text,
                    size_text((double)snapshot->added_bytes).text);
    if (snapshot->unread > 0)
        line_add_format(line, "  (%s not read)",
                        quantity_text(snapshot->unread, "path", "paths").text);
    if (snapshot->flags & HARC_SNAPSHOT_WRONG_CLOCK)
        line_add(line, "  (wrong clock)");
}
