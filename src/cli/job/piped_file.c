/* Checks the name for what comes through a pipe, and runs the command that writes it. */
#include "cli/job/piped_file.h"

#include "cli/job/infile.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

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

bool piped_file_claim(const struct args *args, const struct list *paths)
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

harc_status piped_file_add(harc_writer *writer, const struct args *args)
{
    const char *command = args_value(args, "stdin-command");
    if (command && !args_has(args, "dry-run"))
        return add_output_of(writer, args, command);
    if (args_has(args, "stdin-name"))
        return add_from(writer, args, STDIN_FILENO, infile_name("-"));
    return HARC_OK;
}
