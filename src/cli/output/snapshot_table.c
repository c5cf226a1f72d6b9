/* Lays out snapshots as the rows of a table, or as JSON. */
#include "cli/output/snapshot_table.h"

#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <string.h>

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
    if (*snapshot->tags) {
        line_add(line, "  ");
        escape_add(line, snapshot->tags);
    }
    if (snapshot->unread > 0)
        line_add_format(line, "  (%s not read)",
                        quantity_text(snapshot->unread, "path", "paths").text);
    if (snapshot->flags & HARC_SNAPSHOT_WRONG_CLOCK)
        line_add(line, "  (wrong clock)");
}

void snapshot_add_json(struct buffer *line, const harc_snapshot *snapshot)
{
    line_add_format(line, "{\"snapshot\":%" PRIu64, snapshot->number);
    if (snapshot->flags & HARC_SNAPSHOT_HAS_TIME)
        line_add_format(line, ",\"time\":%" PRId64, snapshot->time);
    else
        line_add(line, ",\"time\":null");
    line_add_format(line, ",\"entries\":%" PRIu64 ",\"content_bytes\":%" PRIu64, snapshot->entries,
                    snapshot->content_bytes);
    line_add_format(line, ",\"added_bytes\":%" PRIu64 ",\"unread\":%" PRIu64 ",\"tags\":[",
                    snapshot->added_bytes, snapshot->unread);
    for (const char *tag = snapshot->tags; *tag;) {
        const size_t length = strcspn(tag, " ");
        json_add_string(line, tag, length);
        tag += length;
        if (*tag == ' ') {
            line_add(line, ",");
            tag++;
        }
    }
    line_add(line, "]}");
}
