/* The steps that are common to the commands that archive what is on disk. The first notices that
 * the archive has no name, before that costs a file. */
#include "cli/job/archiving.h"

#include "cli/args/args.h"
#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/piped_file.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "cli/output/units.h"
#include "io/fdio.h"
#include "text/path.h"
#include "text/zip_family.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Under a name without an archive's ending, a former run wrote a container. A zip or a tar there
 * is more likely a document or a package. */
static bool is_container(const char *name)
{
    char start[HARC_SIGNATURE_BYTES];
    size_t got = 0;
    const int fd = open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    const bool read = fd >= 0 && fd_read_at(fd, start, sizeof start, 0, &got);
    fd_drop(fd);
    return read && harc_has_signature(start, got);
}

/* A document is a zip too, but a list of files that starts with one is more likely to be archived.
 * One that is made anew gets all of a folder, from within. */
static bool is_named_as_archive(const struct args *args)
{
    const char *name = args->operands[0];
    const struct zip_kind *kind = zip_kind_of_name(name);
    if (!kind || !kind->is_document)
        return harc_format_of_name(name) != NULL;
    return args_has(args, "directory") ||
           (args->operand_count == 2 && strcmp(args->operands[1], ".") == 0);
}

/* Whether the operand is a file or folder of the user's, and not a former archive. -f is no proof
 * that it may be replaced, since users of tar type -f before the archive's name. */
static bool is_something_else(const struct args *args)
{
    const char *name = args->operands[0];
    struct stat found;
    if (is_dash(name) || path_names_descriptor(name) || stat(name, &found) != 0)
        return false;
    if (S_ISDIR(found.st_mode))
        return true;
    if (!S_ISREG(found.st_mode))
        return false;
    if (is_named_as_archive(args))
        return false;
    if (args_has(args, "format"))
        return false;
    return (found.st_size > 0 || !args_has(args, "force")) && !is_container(name);
}

static void show_command(const struct args *args)
{
    enum { MOST_SHOWN = 4 };
    struct buffer line = {0};
    for (size_t i = 0; i < args->operand_count && i < MOST_SHOWN; i++) {
        line_add(&line, " ");
        quote_append(&line, args->operands[i]);
    }
    say_more("The archive's name comes first: harc %s NAME.harc%s%s", args->command->name,
             buffer_text(&line), args->operand_count > MOST_SHOWN ? " ..." : "");
    buffer_free(&line);
}

/* True, with a message that shows what to type, if the operands are not ARCHIVE PATH... */
static bool report_missing_archive_name(const struct args *args, enum writing_goal goal)
{
    const char *name = args->operands[0];
    const bool has_paths = args->operand_count > 1 || args_has(args, "files-from") ||
                           args_has(args, "stdin-name") || args_has(args, "stdin-command");
    if (is_something_else(args)) {
        say(name, "it exists and is not an archive by its name, so it is left alone");
        show_command(args);
        if (has_paths && args_has(args, "force") && goal == WRITING_NEW_ARCHIVE)
            say_more("To replace such a file, give --format as well as -f.");
        return true;
    }
    if (!has_paths) {
        say(NULL, "%s is missing the files to archive", args->command->name);
        say_more("Usage: harc %s [OPTION]... %s", args->command->name, args->command->operands);
    }
    return !has_paths;
}

struct archiving {
    const struct args *args;
    enum writing_goal goal;
    struct list paths;
    struct list excludes;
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
        {"dereference", HARC_WALK_FOLLOW_SYMLINKS}, {"one-file-system", HARC_WALK_ONE_FILE_SYSTEM},
        {"no-recursion", HARC_WALK_NO_RECURSION},   {"no-owners", HARC_WALK_NO_OWNERS},
        {"no-xattrs", HARC_WALK_NO_XATTRS},         {NULL, 0},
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

static int write_archive(const struct archiving *job)
{
    const char *name = job->args->operands[0];
    struct watch watch;
    if (!watch_start(&watch, job->args, writing_output(name)))
        return EXIT_FAILED;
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
    if (job->goal == WRITING_SNAPSHOT)
        summarise_snapshot(&watch, status, &writing.snapshot);
    else
        watch_summarise(&watch, status, "Archived", true);
    return watch_end(&watch, status);
}

int archive_paths(const struct args *args, enum writing_goal goal)
{
    if (!args_once(args, "directory"))
        return EXIT_FAILED;
    if (report_missing_archive_name(args, goal))
        return EXIT_FAILED;
    const char *folder = args_value(args, "directory");
    struct archiving job = {.args = args, .goal = goal};
    int status = EXIT_FAILED;
    if (list_add_names(&job.paths, args, folder ? folder : ".") &&
        list_add_excludes(&job.excludes, args) && piped_file_claim(args, &job.paths))
        status = write_archive(&job);
    list_free(&job.paths);
    list_free(&job.excludes);
    return status;
}
