/* harc prune: drops snapshots by the keep rules, and purges files from those that stay. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/lists.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"
#include "cli/output/units.h"
#include "text/url.h"

#include <sys/stat.h>

/* What the library has decided so far. */
struct decisions {
    bool are_shown;
    uint64_t kept;
    uint64_t dropped;
    uint64_t purged;
    struct buffer line;
};

static void note_snapshot(void *context, const harc_snapshot *snapshot, int kept)
{
    struct decisions *decisions = context;
    struct buffer *line = &decisions->line;
    if (decisions->are_shown) {
        if (decisions->kept + decisions->dropped == 0) {
            line_add(line, "      ");
            snapshot_table_add_header(line);
            line_add(line, "\n");
        }
        line_add(line, kept ? "keep  " : "drop  ");
        snapshot_table_add_row(line, snapshot);
        print_line(line);
    }
    if (kept)
        decisions->kept++;
    else
        decisions->dropped++;
}

static void note_path(void *context, const char *path)
{
    struct decisions *decisions = context;
    decisions->purged++;
    if (!decisions->are_shown)
        return;
    line_add(&decisions->line, "purge ");
    escape_add(&decisions->line, path);
    print_line(&decisions->line);
}

static bool has_keep_rule(const harc_prune_options *options)
{
    return options->keep_last || options->keep_daily || options->keep_weekly ||
           options->keep_monthly;
}

static bool read_keep_rules(const struct args *args, harc_prune_options *options)
{
    const struct {
        const char *name;
        uint64_t *count;
    } rules[] = {{"keep-last", &options->keep_last},
                 {"keep-daily", &options->keep_daily},
                 {"keep-weekly", &options->keep_weekly},
                 {"keep-monthly", &options->keep_monthly}};
    bool any_given = false;
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        if (!args_number(args, rules[i].name, 0, UINT32_MAX, rules[i].count))
            return false;
        any_given = any_given || args_has(args, rules[i].name);
    }
    /* To some programs that means to keep all, and to others to keep none. */
    if (any_given && !has_keep_rule(options)) {
        say(NULL, "the rules keep no snapshot, but the last is never dropped");
        say_more("To drop all the others, give --keep-last 1.");
        return false;
    }
    return true;
}

static double file_size(const char *name)
{
    struct stat found;
    return stat(name, &found) == 0 ? (double)found.st_size : 0;
}

static void summarise(const struct watch *watch, harc_status status,
                      const struct decisions *decisions, double before, double after)
{
    const uint64_t all = decisions->kept + decisions->dropped;
    struct buffer line = {0};
    line_add_format(&line, "Dropped %s of %s", count_text(decisions->dropped).text,
                    quantity_text(all, "snapshot", "snapshots").text);
    if (decisions->purged)
        line_add_format(&line, ", purged %s",
                        quantity_text(decisions->purged, "path", "paths").text);
    line_add_format(&line, ", and freed %s of %s",
                    size_text(before > after ? before - after : 0).text, size_text(before).text);
    watch_summarise_text(watch, status, buffer_text(&line));
    buffer_free(&line);
}

static harc_status prune(const struct args *args, struct watch *watch, harc_prune_options options)
{
    const char *name = args->operands[0];
    struct decisions decisions = {.are_shown =
                                      args_has(args, "dry-run") || args_has(args, "verbose")};
    options.decided = note_snapshot;
    options.purged = note_path;
    options.context = &decisions;
    /* Without a rule this only checks that the file is an archive. */
    const bool has_rule = has_keep_rule(&options) || options.exclude_count > 0;
    const bool writes = has_rule && !args_has(args, "dry-run");
    options.flags = writes ? 0 : HARC_PRUNE_DRY_RUN;

    harc_read_options read_options = HARC_INIT(harc_read_options);
    read_options.threads = watch->threads;
    struct passphrase passphrase = {0};
    const double size_before = file_size(name);
    harc_status status = HARC_INVALID;
    if (credentials_for_reading(&read_options, &passphrase, args, watch, name)) {
        watch_hold_signals(watch);
        watch_keep_drawing(watch);
        status = harc_prune(name, &options, &read_options, &watch->monitor);
        credentials_advise(&passphrase, args, status);
    }
    passphrase_forget(&passphrase);
    buffer_free(&decisions.line);

    if (status <= HARC_PARTIAL && !has_rule)
        say(name, "nothing was pruned: give a rule, such as --keep-daily 7, or --exclude");
    watch_advise_reread(watch);
    if (writes)
        summarise(watch, status, &decisions, size_before, file_size(name));
    return status;
}

static int run(const struct args *args)
{
    if (is_dash(args->operands[0]) || url_is_http(args->operands[0])) {
        say(infile_name(args->operands[0]), "prune rewrites an archive, so it needs a file");
        return EXIT_FAILED;
    }
    harc_prune_options options = HARC_INIT(harc_prune_options);
    struct watch watch;
    if (!read_keep_rules(args, &options))
        return EXIT_FAILED;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct list excludes = {0};
    harc_status status = HARC_INVALID;
    if (list_add_excludes(&excludes, args)) {
        options.excludes = list_items(&excludes);
        options.exclude_count = list_count(&excludes);
        status = prune(args, &watch, options);
    }
    list_free(&excludes);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "keep-last", "N", "keep the last N snapshots"},
    {0, "keep-daily", "N", "keep the last of each of N days that have one"},
    {0, "keep-weekly", "N", "the same for N weeks, which begin on Monday"},
    {0, "keep-monthly", "N", "the same for N months"},
    {0, "exclude", "GLOB", "purge what matches from every snapshot"},
    {'n', "dry-run", NULL, "show what would go, and change nothing"},
    {'v', "verbose", NULL, "show what goes"},
    {'X', "exclude-from", "FILE", NULL},
    {0, "null", NULL, NULL},
    READ_FLAGS,
    REPORT_FLAGS,
    {0},
};

const struct command prune_command = {
    .task = TASK_BACK_UP,
    .name = "prune",
    .operands = "ARCHIVE",
    .summary = "Drop old snapshots, or a file from all of them",
    .flags = flags,
    .examples = "  harc prune --keep-daily 7 --keep-weekly 4 --keep-monthly 12 home.harc\n"
                "  harc prune --dry-run --keep-last 3 home.harc\n"
                "  harc prune --exclude id_rsa home.harc\n",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
