/* The steps that are common to the commands that archive what is on disk. The first notices that
 * the archive has no name, before that costs a file. */
#include "cli/job/archiving.h"

#include "base/job.h"
#include "cli/args/args.h"
#include "cli/job/credentials.h"
#include "cli/job/infile.h"
#include "cli/job/lists.h"
#include "cli/job/signals.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/snapshot_table.h"
#include "cli/output/units.h"
#include "io/fdio.h"
#include "text/path.h"
#include "text/zip_family.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Standard input, or a command's output, is archived as a file. */

struct dump_command {
    const char *text;
    pid_t process;
    int output;
};

/* With pipefail, `pg_dump | gzip` fails if its first part does. Debian's sh lacks that. */
static int spawn_shell(struct dump_command *command, int output)
{
    char name[] = "bash";
    char set[] = "-o";
    char pipefail[] = "pipefail";
    char run[] = "-c";
    char *words[] = {name, set, pipefail, run, (char *)(uintptr_t)command->text, NULL};
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0)
        return error;
    error = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    if (error == 0)
        error = posix_spawnp(&command->process, name, &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* False, with a message, if it cannot be started. */
static bool dump_command_start(struct dump_command *command, const char *text)
{
    int ends[2] = {-1, -1};
    command->text = text;
    /* If harc was started with this ignored, no child would leave a status. */
    signal(SIGCHLD, SIG_DFL);
    const int error = pipe2(ends, O_CLOEXEC) == 0 ? spawn_shell(command, ends[1]) : errno;
    fd_drop(ends[1]);
    command->output = ends[0];
    if (error == 0)
        return true;
    fd_drop(ends[0]);
    say(text, "cannot run it with bash: %s", errno_text(error).text);
    return false;
}

/* For when all of its output has been read. False, with a message, if it has failed. */
static bool dump_command_succeeds(const struct dump_command *command)
{
    int status;
    pid_t ended;
    fd_drop(command->output);
    do
        ended = waitpid(command->process, &status, 0);
    while (ended < 0 && errno == EINTR && !signal_arrived());
    if (signal_arrived())
        (void)kill(command->process, SIGTERM);
    else if (ended < 0)
        say(command->text, "cannot learn how it ended: %s", errno_text(errno).text);
    else if (WIFSIGNALED(status))
        say(command->text, "was ended by signal %d, so nothing is stored", WTERMSIG(status));
    else if (WEXITSTATUS(status) != 0)
        say(command->text, "failed with status %d, so nothing is stored", WEXITSTATUS(status));
    else
        return true;
    return false;
}

/* For when the rest of its output is of no use. */
static void dump_command_abandon(const struct dump_command *command)
{
    fd_drop(command->output);
    (void)kill(command->process, SIGTERM);
}

/* Extraction would refuse any other name, or take it for a folder's. */
static bool is_path_of_a_file(const char *name)
{
    const char *base = path_base(name);
    return *name != '/' && *base && strcmp(base, ".") != 0 && !path_has_dot_dot(name);
}

static bool overlap(const char *a, const char *b)
{
    return strcmp(a, b) == 0 || path_is_beneath(a, b) || path_is_beneath(b, a);
}

/* Otherwise the archive could get two entries of one name, or a file with entries below it. */
static bool is_apart_from_paths(const char *typed, const struct list *paths)
{
    struct arena arena = {0};
    const char *name = path_clean(&arena, typed);
    bool is_apart = true;
    for (size_t i = 0; is_apart && i < list_count(paths); i++) {
        const char *path = path_clean(&arena, list_items(paths)[i]);
        if (!name || !path) {
            is_apart = say_no_memory();
        } else if (overlap(name, path_inside(path))) {
            say(path, "overlaps '%s': give --stdin-name a name outside the paths", name);
            is_apart = false;
        }
    }
    arena_free(&arena);
    return is_apart;
}

/* False, with a message, if the flag is given and standard input cannot be archived beside
 * `paths`. */
static bool piped_file_claim(const struct args *args, const struct list *paths)
{
    const char *name = args_value(args, "stdin-name");
    const bool has_command = args_has(args, "stdin-command");
    if (!name && has_command)
        say(NULL, "--stdin-command needs --stdin-name NAME, under which its output is stored");
    if (!name)
        return !has_command;
    if (!is_path_of_a_file(name)) {
        say(NULL, "--stdin-name needs a file's relative path without '..', not '%s'", name);
        return false;
    }
    if (!has_command && isatty(STDIN_FILENO)) {
        say(NULL, "standard input is a terminal: pipe in what --stdin-name is to store");
        return false;
    }
    if (!args_once(args, "stdin-name") || !args_once(args, "stdin-command"))
        return false;
    if (!args_exclusive(args, "stdin-name", "shard"))
        return false;
    if (!is_apart_from_paths(name, paths))
        return false;
    return has_command || claim_standard_input();
}

static harc_status add_from(harc_writer *writer, const struct args *args, int fd, const char *name)
{
    harc_entry entry = HARC_INIT(harc_entry);
    entry.path = args_value(args, "stdin-name");
    /* Nothing tells who may read what comes through a pipe, and it is often a database's dump. */
    entry.mode = 0600;
    entry.mtime = time(NULL);
    if (!args_has(args, "no-owners")) {
        entry.uid = geteuid();
        entry.gid = getegid();
    }
    harc_stream in = HARC_INIT(harc_stream);
    in.kind = HARC_STREAM_FD;
    in.fd = fd;
    in.name = name;
    return harc_add_stream(writer, &entry, &in);
}

static harc_status add_output_of(harc_writer *writer, const struct args *args, const char *text)
{
    struct dump_command command = {0};
    if (!dump_command_start(&command, text))
        return HARC_IO_ERROR;
    const harc_status status = add_from(writer, args, command.output, text);
    if (status > HARC_PARTIAL) {
        dump_command_abandon(&command);
        return status;
    }
    return dump_command_succeeds(&command) ? status : HARC_IO_ERROR;
}

/* Does nothing without the flag. */
static harc_status piped_file_add(harc_writer *writer, const struct args *args)
{
    const char *command = args_value(args, "stdin-command");
    if (command && !args_has(args, "dry-run"))
        return add_output_of(writer, args, command);
    if (args_has(args, "stdin-name"))
        return add_from(writer, args, STDIN_FILENO, infile_name("-"));
    return HARC_OK;
}

/* Under a name without an archive's ending, a former run wrote a container. A zip or a tar there
 * is more likely a document or a package. */
static bool is_container(const char *name)
{
    char start[HARC_SIGNATURE_BYTES];
    size_t got = 0;
    const int fd = open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    const bool read = fd >= 0 && fd_read_at(fd, start, sizeof start, 0, &got);
    fd_drop(fd);
    return read && harc_has_signature(start, got);
}

static bool has_list(const char *folder)
{
    char list[PATH_MAX];
    snprintf(list, sizeof list, "%s/list", folder);
    return is_container(list);
}

/* For a folder without a list. The library looks more closely. */
static bool holds_other_files(const char *name)
{
    DIR *folder = opendir(name);
    bool has_file = false;
    bool has_segment = false;
    for (const struct dirent *found; folder && !has_segment && (found = readdir(folder));) {
        has_file |= found->d_name[0] != '.' && strcmp(found->d_name, "lost+found") != 0;
        has_segment = fnmatch("*.segment", found->d_name, 0) == 0;
    }
    if (folder)
        closedir(folder);
    return has_file && !has_segment;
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
static bool is_something_else(const struct args *args, bool has_paths)
{
    const char *name = args->operands[0];
    struct stat found;
    if (is_dash(name) || path_names_descriptor(name) || stat(name, &found) != 0)
        return false;
    if (S_ISDIR(found.st_mode))
        return !has_list(name) && (!has_paths || holds_other_files(name));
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
    if (is_something_else(args, has_paths)) {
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
