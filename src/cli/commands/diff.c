/* harc diff: prints the paths that differ between two snapshots. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/change.h"
#include "cli/output/escape.h"
#include "cli/output/print.h"
#include "cli/output/units.h"

struct changes {
    bool as_json;
    uint64_t counts[HARC_CHANGE_METADATA + 1];
    struct buffer line;
};

static int print_change(void *context, const char *path, harc_change change)
{
    struct changes *changes = context;
    struct buffer *line = &changes->line;
    changes->counts[change]++;
    if (!changes->as_json)
        return change_print(NULL, path, change);
    line_add(line, "{");
    json_add_name(line, "path", path);
    line_add_format(line, ",\"change\":\"%s\"}", change_name(change));
    return !print_line(line);
}

static void summarise(const struct watch *watch, harc_status status, struct changes *changes)
{
    const uint64_t *counts = changes->counts;
    const uint64_t changed = counts[HARC_CHANGE_CONTENT] + counts[HARC_CHANGE_METADATA];
    line_add_format(&changes->line, "Found %s added, %s removed and %s changed",
                    quantity_text(counts[HARC_CHANGE_ADDED], "path", "paths").text,
                    count_text(counts[HARC_CHANGE_REMOVED]).text, count_text(changed).text);
    watch_summarise_text(watch, status, buffer_text(&changes->line));
}

static harc_status print_changes(const struct args *args, harc_reader *reader,
                                 struct changes *changes)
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
    return harc_diff(reader, older, newer, print_change, changes);
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct changes changes = {.as_json = args_has(args, "json")};
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK)
        status = print_changes(args, reading.reader, &changes);
    reading_close(&reading, args, status);
    summarise(&watch, status, &changes);
    buffer_free(&changes.line);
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
