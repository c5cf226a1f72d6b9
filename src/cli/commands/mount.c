/* harc mount: shows an archive as a read-only file system, and goes on in the background. */
#include "cli/args/args.h"
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/background.h"
#include "cli/job/infile.h"
#include "cli/job/reading.h"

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
