/* The parent waits on a pipe for the status that it is to exit with. */
#include "cli/job/background.h"

#include "cli/args/args.h"
#include "cli/output/message.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* The child writes one byte here, the parent's exit status. */
static int to_parent = -1;

static bool say_cannot(void)
{
    return say_errno(errno, NULL, "go into the background");
}

static int await_child(pid_t child, int from_child)
{
    struct buffer told = {0};
    const int told_status = fd_read_rest(from_child, &told, 1) && told.size ? told.data[0] : -1;
    buffer_free(&told);
    if (told_status >= 0)
        return told_status;
    int status = 0;
    if (waitpid(child, &status, 0) == child && WIFSIGNALED(status))
        say(NULL, "ended by a signal: %s", strsignal(WTERMSIG(status)));
    return EXIT_FAILED;
}

enum background_role background_fork(int *exit_status)
{
    int ends[2];
    *exit_status = EXIT_FAILED;
    if (pipe2(ends, O_CLOEXEC) != 0) {
        say_cannot();
        return ROLE_FAILED;
    }
    const pid_t child = fork();
    if (child == 0) {
        fd_drop(ends[0]);
        to_parent = ends[1];
        return ROLE_CHILD;
    }
    fd_drop(ends[1]);
    if (child > 0)
        *exit_status = await_child(child, ends[0]);
    else
        say_cannot();
    fd_drop(ends[0]);
    return child > 0 ? ROLE_PARENT : ROLE_FAILED;
}

bool background_detach(int exit_status, bool keep_standard_input)
{
    const int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    bool detached = null >= 0 && setsid() >= 0;
    const int first = keep_standard_input ? STDOUT_FILENO : STDIN_FILENO;
    for (int fd = first; detached && fd <= STDERR_FILENO; fd++)
        detached = dup2(null, fd) >= 0;
    fd_drop(null);
    const uint8_t told = (uint8_t)exit_status;
    if (!detached || !fd_write(to_parent, &told, 1))
        return say_cannot();
    fd_drop(to_parent);
    say_to_system_log();
    return true;
}
