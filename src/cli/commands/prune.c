/* harc prune: drops snapshots by the keep rules, and purges files from those that stay. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/lists.h"
#include "cli/job/reading.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"
#include "cli/output/units.h"
#include "text/url.h"

/* What the library has decided so far. */
struct decisions {
    bool are_shown;
    uint64_t kept;
    uint64_t dropped;
    uint64_t purged;
    double size_before;
    double size_after;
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
    return options->keep_last || options->keep_hourly || options->keep_daily ||
           options->keep_weekly || options->keep_monthly || options->keep_yearly ||
           options->keep_tag_count;
}

static bool read_keep_rules(const struct args *args, harc_prune_options *options)
{
    const struct {
        const char *name;
        uint64_t *count;
    } rules[] = {{"keep-last", &options->keep_last},       {"keep-hourly", &options->keep_hourly},
                 {"keep-daily", &options->keep_daily},     {"keep-weekly", &options->keep_weekly},
                 {"keep-monthly", &options->keep_monthly}, {"keep-yearly", &options->keep_yearly}};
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

/* What the options point to. */
struct prune_lists {
    struct list excludes;
    struct list tags;
    struct list drops;
    struct buffer numbers; /* These two are of int64_t. */
    struct buffer times;
};

static bool read_drops(const struct args *args, struct prune_lists *lists)
{
    if (!list_add_values(&lists->drops, args, "drop"))
        return false;
    for (size_t at = 0; at < list_count(&lists->drops); at++) {
        struct snapshot_choice choice;
        if (!read_snapshot_choice(&choice, list_items(&lists->drops)[at]))
            return false;
        struct buffer *values = choice.naming == SNAPSHOT_BY_TIME ? &lists->times : &lists->numbers;
        if (!buffer_append(values, &choice.value, sizeof choice.value))
            return say_no_memory();
    }
    return true;
}

static bool read_options(const struct args *args, struct prune_lists *lists,
                         harc_prune_options *options)
{
    if (!list_add_values(&lists->tags, args, "keep-tag") || !read_drops(args, lists) ||
        !list_add_excludes(&lists->excludes, args))
        return false;
    options->excludes = list_items(&lists->excludes);
    options->exclude_count = list_count(&lists->excludes);
    options->keep_tags = list_items(&lists->tags);
    options->keep_tag_count = list_count(&lists->tags);
    options->drop_numbers = BUFFER_ITEMS(&lists->numbers, int64_t);
    options->drop_number_count = BUFFER_COUNT(&lists->numbers, int64_t);
    options->drop_times = BUFFER_ITEMS(&lists->times, int64_t);
    options->drop_time_count = BUFFER_COUNT(&lists->times, int64_t);
    return read_keep_rules(args, options);
}

static void note_sizes(void *context, uint64_t before, uint64_t after)
{
    struct decisions *decisions = context;
    decisions->size_before = (double)before;
    decisions->size_after = (double)after;
}

static void summarise(const struct watch *watch, harc_status status,
                      const struct decisions *decisions)
{
    const double before = decisions->size_before;
    const double after = decisions->size_after;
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
    options.measured = note_sizes;
    options.context = &decisions;
    /* Without a rule this only checks that the file is an archive. */
    const bool has_rule =
        has_keep_rule(&options) || options.exclude_count > 0 || args_has(args, "drop");
    const bool writes = has_rule && !args_has(args, "dry-run");
    options.flags = (writes ? 0 : HARC_PRUNE_DRY_RUN) | (url_is_s3(name) ? HARC_PRUNE_URL : 0);

    harc_read_options read_options = HARC_INIT(harc_read_options);
    read_options.threads = watch->threads;
    struct passphrase passphrase = {0};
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
        summarise(watch, status, &decisions);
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
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct prune_lists lists = {0};
    const harc_status status =
        read_options(args, &lists, &options) ? prune(args, &watch, options) : HARC_INVALID;
    list_free(&lists.excludes);
    list_free(&lists.tags);
    list_free(&lists.drops);
    buffer_free(&lists.numbers);
    buffer_free(&lists.times);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "keep-last", "N", "keep the last N snapshots"},
    {0, "keep-daily", "N", "keep the last of each of N days that have one"},
    {0, "keep-weekly", "N", "the same for N weeks, which begin on Monday"},
    {0, "keep-monthly", "N", "the same for N months"},
    {0, "keep-hourly", "N", "the same for N hours"},
    {0, "keep-yearly", "N", "the same for N years"},
    {0, "keep-tag", "WORD", "keep the snapshots that have this tag"},
    {0, "drop", "SNAPSHOT", "drop this snapshot, whatever the rules say"},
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
