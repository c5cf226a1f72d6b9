/* harc mount: shows an archive as a read-only file system, and goes on in the background. */
#include "base/job.h"
#include "cli/args/args.h"
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/job/reading.h"
#include "cli/output/message.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum background_role { ROLE_FAILED, ROLE_PARENT, ROLE_CHILD };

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

/* Forks, which must come before any thread is started. The child returns at once, and still has the
 * terminal. The parent returns when the child detaches or ends, with the status to exit with. */
static enum background_role background_fork(int *exit_status)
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

/* In the child: gives up the terminal and the standard streams, sends later messages to the system
 * log, and lets the parent exit with `exit_status`. False, with a message, if it cannot.
 * The working folder stays, since variables such as HARC_PLUGIN_PATH may be relative to it. */
static bool background_detach(int exit_status, bool keep_standard_input)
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

static int go_to_background(void *context, harc_status so_far)
{
    const bool *reads_standard_input = context;
    return !background_detach(so_far == HARC_OK ? EXIT_DONE : EXIT_PARTIAL, *reads_standard_input);
}

static int run(const struct args *args)
{
    const bool in_background = !args_has(args, "foreground");
    int exit_status = EXIT_FAILED;
    if (!args_exclusive(args, "snapshot", "all-snapshots"))
        return exit_status;
    if (in_background && background_fork(&exit_status) != ROLE_CHILD)
        return exit_status;
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    /* A mount has no end to work towards. */
    watch.shows_progress = false;

    bool reads_standard_input = is_dash(args->operands[0]);
    harc_mount_options options = HARC_INIT(harc_mount_options);
    static const struct flag_bit bits[] = {
        {"all-snapshots", HARC_MOUNT_ALL_SNAPSHOTS},
        {"allow-other", HARC_MOUNT_ALLOW_OTHER},
        {NULL, 0},
    };
    options.flags = args_bits(args, bits);
    options.ready = in_background ? go_to_background : NULL;
    options.context = &reads_standard_input;

    struct reading reading;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK) {
        watch_hold_signals(&watch);
        status = harc_mount(reading.reader, args->operands[1], &options);
    }
    reading_close(&reading, args, status);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "all-snapshots", NULL, "show a folder for each snapshot, named by its number"},
    {0, "allow-other", NULL, "let in other users, as far as the files' modes allow"},
    {0, "foreground", NULL, "stay until it is unmounted, and print messages"},
    SNAPSHOT_FLAG,
    READ_FLAGS,
    REPORT_FLAGS,
    {0},
};

const struct command mount_command = {
    .task = TASK_INSPECT,
    .name = "mount",
    .operands = "ARCHIVE DIR",
    .summary = "Show an archive as a read-only folder",
    .flags = flags,
    .examples = "  harc mount photos.harc mnt\n"
                "  harc mount --all-snapshots https://example.com/backup.harc mnt\n"
                "  fusermount3 -u mnt\n",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
