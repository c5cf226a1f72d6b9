/* Starts a shell with a pipe for its output, and learns how it ends. */
#include "cli/job/dump_command.h"

#include "base/job.h"
#include "cli/job/signals.h"
#include "cli/output/message.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <sys/wait.h>
#include <unistd.h>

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

bool dump_command_start(struct dump_command *command, const char *text)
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

bool dump_command_succeeds(const struct dump_command *command)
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

void dump_command_abandon(const struct dump_command *command)
{
    fd_drop(command->output);
    (void)kill(command->process, SIGTERM);
}
