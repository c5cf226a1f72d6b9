/* harc extract: restores entries, or writes their contents to standard output. */
#include "cli/args/args.h"
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/job/reading.h"
#include "cli/output/message.h"

#include <unistd.h>

static harc_status write_contents(const struct reading *reading)
{
    const harc_stream out = output_stream("-");
    return harc_extract_to_stream(reading->reader, &reading->selection, &out);
}

static harc_status restore(const struct args *args, const struct reading *reading)
{
    harc_extract_options options = HARC_INIT(harc_extract_options);
    if (!args_shard(args, &options.shard_index, &options.shard_count))
        return HARC_INVALID;
    options.directory = args_value(args, "directory");
    options.flags = restore_flags(args);
    harc_selection selection = reading->selection;
    struct buffer top_folder = {0};
    if (args_has(args, "one-top-level")) {
        if (!top_folder_choose(&top_folder, NULL, args->operands[0]))
            return HARC_INVALID;
        selection.top_folder = buffer_text(&top_folder);
    }
    watch_hold_signals(reading->watch);
    const harc_status status = harc_extract(reading->reader, &selection, &options);
    buffer_free(&top_folder);
    if (watch_saw(reading->watch, HARC_EXISTS) && !args_has(args, "force"))
        say_more("Use -f to replace what exists, or --skip-existing to keep it.");
    return status;
}

/* The folder, which may be NULL, would be made here under that name. */
static bool is_local_folder(const char *name)
{
    return !name || access(name, F_OK) == 0 || check_name_is_local(name, "put ./ before it");
}

static int run(const struct args *args)
{
    const bool to_stdout = args_has(args, "to-stdout");
    struct watch watch;
    if (!args_once(args, "directory"))
        return EXIT_FAILED;
    if (!args_exclusive(args, "force", "skip-existing"))
        return EXIT_FAILED;
    if (!args_exclusive(args, "to-stdout", "keep-damaged"))
        return EXIT_FAILED;
    if (!args_exclusive(args, "to-stdout", "one-top-level"))
        return EXIT_FAILED;
    if (!args_exclusive(args, "to-stdout", "shard"))
        return EXIT_FAILED;
    if (!is_local_folder(args_value(args, "directory")))
        return EXIT_FAILED;
    if (!watch_start(&watch, args, to_stdout ? OUTPUT_DATA : OUTPUT_FREE))
        return EXIT_FAILED;
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, true);
    if (status == HARC_OK)
        status = to_stdout ? write_contents(&reading) : restore(args, &reading);
    reading_close(&reading, args, status);
    watch_summarise(&watch, status, "Extracted", false);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {'C', "directory", "DIR", "extract into DIR, making it if need be"},
    {'O', "to-stdout", NULL, "write the contents to standard output"},
    {'f', "force", NULL, "replace files that exist"},
    {0, "skip-existing", NULL, "keep files that exist, without complaint"},
    {0, "strip-components", "N", "drop the first N folders of each path"},
    {0, "one-top-level", NULL, "keep all in one folder, named after the archive"},
    {0, "keep-damaged", NULL, "keep what is left of a file as NAME.damaged"},
    {0, "max-size", "SIZE", NULL},
    PATTERN_FLAGS,
    SNAPSHOT_FLAG,
    READ_FLAGS,
    {0, "no-same-owner", NULL, NULL},
    {0, "no-same-permissions", NULL, NULL},
    {0, "numeric-owner", NULL, NULL},
    {0, "no-xattrs", NULL, NULL},
    {0, "shard", "I/N", NULL},
    {0, "no-devices", NULL, NULL},
    WATCH_FLAGS,
    {0},
};

const struct command extract_command = {
    .task = TASK_PACK,
    .name = "extract",
    .alias = "x",
    .operands = "ARCHIVE [PATTERN]...",
    .summary = "Restore files from a harc, tar, zip, 7z or other archive",
    .flags = flags,
    .examples = "  harc extract photos.harc\n"
                "  harc extract -C out --strip-components 1 src.tar.gz '*.h'\n"
                "  harc extract -O src.harc src/README | less\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
