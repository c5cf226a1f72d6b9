/* harc history: prints each version that the chosen paths have had. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/escape.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <stdio.h>

struct version_listing {
    struct buffer line;
    bool has_header;
};

static int print_row(void *context, const harc_path_version *version)
{
    struct version_listing *listing = context;
    struct buffer *line = &listing->line;
    if (!listing->has_header)
        line_add_format(line, "%11s  %-*s %12s  %s\n", "Snapshots", TIME_WIDTH, "Modified", "Size",
                        "Path");
    listing->has_header = true;
    char run[48];
    if (version->first_snapshot == version->last_snapshot)
        snprintf(run, sizeof run, "%" PRIu64, version->first_snapshot);
    else
        snprintf(run, sizeof run, "%" PRIu64 "-%" PRIu64, version->first_snapshot,
                 version->last_snapshot);
    line_add_format(line, "%11s  ", run);
    line_add_format(line, "%-*s %12" PRIu64 "  ", TIME_WIDTH,
                    time_text(version->mtime, true, false).text, version->size);
    escape_add(line, version->path);
    if (version->type == HARC_DIRECTORY)
        line_add(line, "/");
    return !print_line(line);
}

static int print_json(void *context, const harc_path_version *version)
{
    struct buffer *line = &((struct version_listing *)context)->line;
    line_add(line, "{");
    json_add_name(line, "path", version->path);
    line_add_format(line, ",\"first_snapshot\":%" PRIu64 ",\"last_snapshot\":%" PRIu64,
                    version->first_snapshot, version->last_snapshot);
    line_add_format(line, ",\"size\":%" PRIu64 ",\"mtime\":%" PRId64 "}", version->size,
                    version->mtime);
    return !print_line(line);
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct version_listing listing = {0};
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, true);
    if (status == HARC_OK)
        status = harc_history(reading.reader, &reading.selection,
                              args_has(args, "json") ? print_json : print_row, &listing);
    reading_close(&reading, args, status);
    buffer_free(&listing.line);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "json", NULL, "print one JSON object for each version"},
    EXCLUDE_FLAGS,
    {0, "no-wildcards", NULL, NULL},
    READ_FLAGS,
    REPORT_FLAGS,
    {0},
};

const struct command history_command = {
    .task = TASK_BACK_UP,
    .name = "history",
    .operands = "ARCHIVE PATTERN...",
    .summary = "Show each version of a path, and which snapshots have it",
    .flags = flags,
    .examples = "  harc history home.harc home/notes/diary\n"
                "  harc history --json home.harc '*.odt' | jq .last_snapshot\n",
    .min_operands = 2,
    .max_operands = SIZE_MAX,
    .run = run,
};
