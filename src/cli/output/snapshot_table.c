/* Lays out snapshots as the rows of a table. */
#include "cli/output/snapshot_table.h"

#include "cli/output/line.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <time.h>

enum { TIME_WIDTH = sizeof "2026-03-31 18:00:00" - 1 };

void snapshot_add_time(struct buffer *line, const harc_snapshot *snapshot)
{
    const time_t when = (time_t)snapshot->time;
    struct tm local;
    char text[40];
    tzset();
    if (!(snapshot->flags & HARC_SNAPSHOT_HAS_TIME))
        line_add(line, "unknown");
    else if (localtime_r(&when, &local) && strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S", &local))
        line_add(line, text);
    else
        line_add_format(line, "@%" PRId64, snapshot->time);
}

void snapshot_table_add_header(struct buffer *line)
{
    line_add_format(line, "%8s  %-*s %11s %9s %9s", "Snapshot", TIME_WIDTH, "Time", "Entries",
                    "Content", "Added");
}

void snapshot_table_add_row(struct buffer *line, const harc_snapshot *snapshot)
{
    line_add_format(line, "%8" PRIu64 "  ", snapshot->number);
    const size_t start = line->size;
    snapshot_add_time(line, snapshot);
    const size_t used = line->size - start;
    line_add_format(line, "%*s %11s %9s %9s", used < TIME_WIDTH ? (int)(TIME_WIDTH - used) : 0, "",
                    count_text(snapshot->entries).text,
                    size_text((double)snapshot->content_bytes).text,
                    size_text((double)snapshot->added_bytes).text);
    if (snapshot->unread > 0)
        line_add_format(line, "  (%s not read)",
                        quantity_text(snapshot->unread, "path", "paths").text);
    if (snapshot->flags & HARC_SNAPSHOT_WRONG_CLOCK)
        line_add(line, "  (wrong clock)");
}
