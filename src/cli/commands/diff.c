/* harc diff: prints the paths that differ between two snapshots. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/find_snapshot.h"
#include "cli/job/reading.h"
#include "cli/output/escape.h"
#include "cli/output/json.h"
#include "cli/output/print.h"

static const char *const change_names[] = {
    [HARC_CHANGE_ADDED] = "added",
    [HARC_CHANGE_REMOVED] = "removed",
    [HARC_CHANGE_CONTENT] = "content",
    [HARC_CHANGE_METADATA] = "metadata",
};

static int print_row(void *context, const char *path, harc_change change)
{
    struct buffer *line = context;
    line_add_format(line, "%-8s  ", change_names[change]);
    escape_add(line, path);
    return !print_line(line);
}

static int print_json(void *context, const char *path, harc_change change)
{
    struct buffer *line = context;
    line_add(line, "{");
    json_add_name(line, "path", path);
    line_add_format(line, ",\"change\":\"%s\"}", change_names[change]);
    return !print_line(line);
}

static harc_status print_changes(const struct args *args, harc_reader *reader)
{
    /* Without operands these mean the last snapshot, and the one before it. */
    int64_t older = 0;
    int64_t newer = -1;
    harc_status status = HARC_OK;
    if (args->operand_count > 1)
        status = find_snapshot(reader, args->operands[0], args->operands[1], &older);
    if (args->operand_count > 2 && status == HARC_OK)
        status = find_snapshot(reader, args->operands[0], args->operands[2], &newer);
    if (status != HARC_OK)
        return status;
    struct buffer line = {0};
    status =
        harc_diff(reader, older, newer, args_has(args, "json") ? print_json : print_row, &line);
    buffer_free(&line);
    return status;
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK)
        status = print_changes(args, reading.reader);
    reading_close(&reading, args);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "json", NULL, "print one JSON object for each path"},
    READ_FLAGS,
    REPORT_FLAGS,
    {0},
};

const struct command diff_command = {
    .task = TASK_BACK_UP,
    .name = "diff",
    .operands = "ARCHIVE [OLD [NEW]]",
    .summary = "Show what changed between two snapshots",
    .flags = flags,
    .examples = "  harc diff home.harc\n"
                "  harc diff home.harc 3 7\n"
                "  harc diff --json home.harc 2026-03-31 | jq -r .path\n",
    .min_operands = 1,
    .max_operands = 3,
    .takes_negative_numbers = true,
    .run = run,
};
