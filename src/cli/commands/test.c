/* harc test: checks an archive, alone or against a tree on disk. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/message.h"
#include "cli/output/print.h"

#include <inttypes.h>
#include <string.h>

static harc_status check(const struct args *args, const struct reading *reading)
{
    harc_extract_options options = HARC_INIT(harc_extract_options);
    options.directory = args_value(args, "compare");
    options.flags = restore_flags(args);
    return options.directory ? harc_compare(reading->reader, &reading->selection, &options)
                             : harc_test(reading->reader, &reading->selection);
}

static void print_json(const struct watch *watch, harc_status status, const struct buffer *problems)
{
    struct buffer line = {0};
    line_add_format(&line, "{\"ok\":%s,\"entries\":%" PRIu64 ",\"content_bytes\":%" PRIu64,
                    status == HARC_OK && watch->problems == 0 ? "true" : "false",
                    watch->progress.entries, watch->progress.content_bytes);
    line_add(&line, ",\"problems\":[");
    line_add(&line, buffer_text(problems));
    line_add(&line, "]}");
    line.failed |= problems->failed;
    print_line(&line);
    buffer_free(&line);
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!args_once(args, "compare"))
        return EXIT_FAILED;
    const bool as_json = args_has(args, "json");
    if (!watch_start(&watch, args, as_json ? OUTPUT_DATA : OUTPUT_FREE))
        return EXIT_FAILED;
    struct buffer problems = {0};
    watch.problems_as_json = as_json ? &problems : NULL;
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, true);
    if (status == HARC_OK)
        status = check(args, &reading);
    const char *format = harc_format_of_name(args->operands[0]);
    reading_close(&reading, args, status);
    if (status == HARC_PARTIAL && watch_saw(&watch, HARC_DAMAGED))
        say_more("To save what survives, use 'harc repair ARCHIVE NEW' or 'harc extract'.");
    if (status == HARC_PARTIAL && (!format || strcmp(format, "harc") == 0))
        watch_advise_reread(&watch);
    if (as_json)
        print_json(&watch, status, &problems);
    buffer_free(&problems);
    watch_summarise(&watch, status, args_has(args, "compare") ? "Compared" : "Checked", false);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "compare", "DIR", "also report how the tree under DIR differs"},
    {0, "no-same-owner", NULL, "do not compare owners"},
    {0, "no-same-permissions", NULL, "do not compare modes and ACLs"},
    {0, "no-xattrs", NULL, "do not compare extended attributes"},
    {0, "json", NULL, "print the result as one JSON object"},
    PATTERN_FLAGS,
    SNAPSHOT_FLAG,
    READ_FLAGS,
    {0, "numeric-owner", NULL, NULL},
    {0, "strip-components", "N", NULL},
    {0, "max-size", "SIZE", NULL},
    WATCH_FLAGS,
    {0},
};

const struct command test_command = {
    .task = TASK_INSPECT,
    .name = "test",
    .operands = "ARCHIVE [PATTERN]...",
    .summary = "Decode and check everything, and write nothing",
    .flags = flags,
    .examples = "  harc test photos.harc\n"
                "  harc test --compare . photos.harc && rm -r photos\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
