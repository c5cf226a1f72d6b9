/* The steps that are common to the commands that archive what is on disk. */
#include "cli/job/archiving.h"

#include "cli/args/args.h"
#include "cli/job/archive_name.h"
#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/lists.h"
#include "cli/job/piped_file.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct archiving {
    const struct args *args;
    enum writing_goal goal;
    struct list paths;
    struct list excludes;
    struct list markers;
};

/* False, with a message, if a list without names would cost something. */
static bool accept_empty_list(const struct archiving *job)
{
    const struct args *args = job->args;
    const char *list = infile_name(args_value(args, "files-from"));
    if (job->goal == WRITING_SNAPSHOT) {
        say(list, "the list names no file, so no snapshot is added");
        return false;
    }
    if (args_has(args, "force") && access(args->operands[0], F_OK) == 0) {
        say(list, "the list names no file, and an empty archive replaces nothing");
        return false;
    }
    if (!args_has(args, "quiet"))
        say(list, "the list names no file, so the archive is empty");
    return true;
}

static harc_status add_paths(const struct archiving *job, const struct watch *watch,
                             harc_writer *writer)
{
    static const struct flag_bit bits[] = {
        {"dereference", HARC_WALK_FOLLOW_SYMLINKS},
        {"one-file-system", HARC_WALK_ONE_FILE_SYSTEM},
        {"no-recursion", HARC_WALK_NO_RECURSION},
        {"no-owners", HARC_WALK_NO_OWNERS},
        {"no-xattrs", HARC_WALK_NO_XATTRS},
        {"exclude-caches", HARC_WALK_EXCLUDE_CACHES},
        {NULL, 0},
    };
    const struct args *args = job->args;
    if (list_count(&job->paths) == 0 && !accept_empty_list(job))
        return HARC_INVALID;
    harc_walk_options options = HARC_INIT(harc_walk_options);
    if (!args_shard(args, &options.shard_index, &options.shard_count))
        return HARC_INVALID;
    options.directory = args_value(args, "directory");
    options.excludes = list_items(&job->excludes);
    options.exclude_count = list_count(&job->excludes);
    options.markers = list_items(&job->markers);
    options.marker_count = list_count(&job->markers);
    options.flags = args_bits(args, bits) | (watch->shows_progress ? HARC_WALK_MEASURE : 0);
    /* A file may vanish between the making of a list and its use. In a snapshot, though, a missing
     * path would count as deleted. */
    if (args_has(args, "files-from") && job->goal == WRITING_NEW_ARCHIVE)
        options.flags |= HARC_WALK_SKIP_MISSING;
    return harc_add_paths(writer, list_items(&job->paths), list_count(&job->paths), &options);
}

static void summarise_snapshot(const struct watch *watch, harc_status status,
                               const harc_snapshot *snapshot)
{
    struct buffer line = {0};
    line_add_format(&line, "Added snapshot %" PRIu64 " of %s, %s, for %s", snapshot->number,
                    quantity_text(snapshot->entries, "entry", "entries").text,
                    size_text((double)snapshot->content_bytes).text,
                    shrunk_text(snapshot->added_bytes, snapshot->content_bytes).text);
    watch_summarise_text(watch, status, buffer_text(&line));
    buffer_free(&line);
}

static bool names_standard_input(const struct args *args)
{
    for (size_t at = 1; at < args->operand_count; at++)
        if (is_dash(args->operands[at]))
            return true;
    return false;
}

static void print_snapshot(const harc_snapshot *snapshot)
{
    struct buffer line = {0};
    snapshot_add_json(&line, snapshot);
    print_line(&line);
    buffer_free(&line);
}

static enum watch_output output_for(const struct archiving *job)
{
    if (args_has(job->args, "dry-run"))
        return OUTPUT_REPORT;
    return args_has(job->args, "json") ? OUTPUT_DATA : writing_output(job->args->operands[0]);
}

static void summarise(const struct archiving *job, const struct watch *watch, harc_status status,
                      const harc_snapshot *snapshot)
{
    if (job->goal == WRITING_NEW_ARCHIVE) {
        watch_summarise(watch, status, "Archived", true);
        return;
    }
    if (status <= HARC_PARTIAL && args_has(job->args, "json"))
        print_snapshot(snapshot);
    summarise_snapshot(watch, status, snapshot);
}

static int write_archive(const struct archiving *job)
{
    const char *name = job->args->operands[0];
    struct watch watch;
    if (!watch_start(&watch, job->args, output_for(job)))
        return EXIT_FAILED;
    const bool is_dry_run = args_has(job->args, "dry-run");
    if (is_dry_run && job->goal == WRITING_NEW_ARCHIVE)
        watch_name_entries(&watch);
    struct writing writing;
    harc_status status = job->goal == WRITING_SNAPSHOT
                             ? writing_open_snapshot(&writing, job->args, &watch, name)
                             : writing_open(&writing, job->args, &watch, name);
    if (status == HARC_OK)
        status = piped_file_add(writing.writer, job->args);
    const bool has_only_pipe = args_has(job->args, "stdin-name") && list_count(&job->paths) == 0;
    if (status <= HARC_PARTIAL && !has_only_pipe)
        status = add_paths(job, &watch, writing.writer);
    if (status == HARC_ENCRYPTED)
        credentials_advise(&writing.old_passphrase, job->args, status);
    if (status == HARC_NOT_FOUND && names_standard_input(job->args))
        say_more("To archive standard input, give --stdin-name NAME in place of '-'.");
    status = writing_close(&writing, status);
    if (job->goal == WRITING_SNAPSHOT && status <= HARC_PARTIAL && !args_has(job->args, "reread"))
        watch_advise_reread(&watch);
    if (!is_dry_run)
        summarise(job, &watch, status, &writing.snapshot);
    return watch_end(&watch, status);
}

int archive_paths(const struct args *args, enum writing_goal goal)
{
    if (!args_once(args, "directory") || !args_exclusive(args, "dry-run", "json"))
        return EXIT_FAILED;
    if (report_missing_archive_name(args, goal))
        return EXIT_FAILED;
    const char *folder = args_value(args, "directory");
    struct archiving job = {.args = args, .goal = goal};
    int status = EXIT_FAILED;
    if (list_add_names(&job.paths, args, folder ? folder : ".") &&
        list_add_excludes(&job.excludes, args) &&
        list_add_values(&job.markers, args, "exclude-if-present") &&
        piped_file_claim(args, &job.paths))
        status = write_archive(&job);
    list_free(&job.paths);
    list_free(&job.excludes);
    list_free(&job.markers);
    return status;
}
