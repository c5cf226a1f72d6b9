/* harc snapshots: lists the snapshots of an archive, as a table or as JSON. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"

struct snapshot_listing {
    struct buffer line;
    uint64_t rows;
};

static int print_row(void *context, const harc_snapshot *snapshot)
{
    struct snapshot_listing *listing = context;
    if (listing->rows == 0) {
        snapshot_table_add_header(&listing->line);
        line_add(&listing->line, "\n");
    }
    listing->rows++;
    snapshot_table_add_row(&listing->line, snapshot);
    return !print_line(&listing->line);
}

static int print_json(void *context, const harc_snapshot *snapshot)
{
    struct snapshot_listing *listing = context;
    snapshot_add_json(&listing->line, snapshot);
    return !print_line(&listing->line);
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct snapshot_listing listing = {0};
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK)
        status = harc_list_snapshots(reading.reader,
                                     args_has(args, "json") ? print_json : print_row, &listing);
    reading_close(&reading, args, status);
    buffer_free(&listing.line);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "json", NULL, "print one JSON object for each snapshot"},
    READ_FLAGS,
    REPORT_FLAGS,
    {0},
};

const struct command snapshots_command = {
    .task = TASK_BACK_UP,
    .name = "snapshots",
    .operands = "ARCHIVE",
    .summary = "Show when each snapshot was taken, and what it cost",
    .flags = flags,
    .examples = "  harc snapshots home.harc\n"
                "  harc snapshots --json home.harc | jq .added_bytes\n",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
