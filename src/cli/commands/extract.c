/* harc extract: restores entries, or writes their contents to standard output. */
#include "cli/args/args.h"
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/job/reading.h"
#include "cli/output/change.h"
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
    if (args_has(args, "dry-run") || args_has(args, "verbose"))
        options.changed = change_print;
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
    if (watch_saw(reading->watch, HARC_EXISTS) && !args_has(args, "force") &&
        !args_has(args, "mirror"))
        say_more("Use -f to replace what exists, or --skip-existing to keep it.");
    if (status == HARC_WOULD_LOSE)
        say_more("Nothing was changed. If this folder is meant, give '-C .'.");
    else if (watch_saw(reading->watch, HARC_WOULD_LOSE))
        say_more("--accept-loss deletes there too. See what that would be with --dry-run.");
    return status;
}

/* The folder, which may be NULL, would be made here under that name. */
static bool is_local_folder(const char *name)
{
    return !name || access(name, F_OK) == 0 || check_name_is_local(name, "put ./ before it");
}

static bool flags_agree(const struct args *args)
{
    static const char *const rivals[][2] = {
        {"force", "skip-existing"},  {"to-stdout", "keep-damaged"}, {"to-stdout", "one-top-level"},
        {"to-stdout", "shard"},      {"to-stdout", "dry-run"},      {"to-stdout", "mirror"},
        {"mirror", "skip-existing"}, {"mirror", "keep-damaged"},    {"mirror", "one-top-level"},
        {"mirror", "shard"}};
    for (size_t at = 0; at < sizeof rivals / sizeof *rivals; at++)
        if (!args_exclusive(args, rivals[at][0], rivals[at][1]))
            return false;
    if (args_has(args, "accept-loss") && !args_has(args, "mirror")) {
        say(NULL, "--accept-loss needs --mirror, without which nothing is deleted");
        return false;
    }
    return args_once(args, "directory");
}

static int run(const struct args *args)
{
    const bool to_stdout = args_has(args, "to-stdout");
    const bool tells_changes = args_has(args, "dry-run") || args_has(args, "mirror");
    struct watch watch;
    if (!flags_agree(args))
        return EXIT_FAILED;
    if (!is_local_folder(args_value(args, "directory")))
        return EXIT_FAILED;
    if (!watch_start(&watch, args,
                     to_stdout       ? OUTPUT_DATA
                     : tells_changes ? OUTPUT_REPORT
                                     : OUTPUT_FREE))
        return EXIT_FAILED;
    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, true);
    if (status == HARC_OK)
        status = to_stdout ? write_contents(&reading) : restore(args, &reading);
    reading_close(&reading, args, status);
    if (!args_has(args, "dry-run"))
        watch_summarise(&watch, status, "Extracted", false);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {'C', "directory", "DIR", "extract into DIR, making it if need be"},
    {'O', "to-stdout", NULL, "write the contents to standard output"},
    {'f', "force", NULL, "replace files that exist"},
    {0, "skip-existing", NULL, "keep files that exist, without complaint"},
    {0, "mirror", NULL, "replace what differs, and delete what is extra"},
    {'n', "dry-run", NULL, "show what would change, and change nothing"},
    {0, "strip-components", "N", "drop the first N folders of each path"},
    {0, "one-top-level", NULL, NULL},
    {0, "keep-damaged", NULL, NULL},
    {0, "accept-loss", NULL, NULL},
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
