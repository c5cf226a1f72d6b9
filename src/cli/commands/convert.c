/* harc convert: copies an archive into another format or codec. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/rewrite.h"

static harc_status copy_entries(harc_writer *writer, const struct reading *reading)
{
    const harc_status status = harc_add_archive(writer, reading->reader, &reading->selection);
    if (status <= HARC_PARTIAL)
        reading_tell_snapshot(reading);
    return status;
}

static harc_status copy_snapshots(harc_writer *writer, const struct reading *reading)
{
    return harc_add_snapshots(writer, reading->reader);
}

static int run(const struct args *args)
{
    static const char *const choices[] = {"snapshot", "exclude", "exclude-from", "strip-components",
                                          "max-size"};
    for (size_t at = 0; at < sizeof choices / sizeof *choices; at++)
        if (!args_exclusive(args, "all-snapshots", choices[at]))
            return EXIT_FAILED;
    return rewrite(args, "Converted",
                   args_has(args, "all-snapshots") ? copy_snapshots : copy_entries);
}

static const struct flag flags[] = {
    WRITE_FLAGS,
    EDIT_FLAGS,
    EXCLUDE_FLAGS,
    SNAPSHOT_FLAG,
    {0, "all-snapshots", NULL, "copy every snapshot, as to or from a folder"},
    READ_FLAGS,
    DECRYPT_FLAG,
    {0, "strip-components", "N", NULL},
    {0, "max-size", "SIZE", NULL},
    WATCH_FLAGS,
    {0},
};

const struct command convert_command = {
    .task = TASK_REWRITE,
    .name = "convert",
    .operands = "IN OUT",
    .summary = "Copy an archive into another format or codec",
    .flags = flags,
    .examples = "  harc convert linux.tar.xz linux.harc\n"
                "  harc convert -c zstd:level=19 fast.harc small.harc\n"
                "  harc convert photos.harc photos.zip\n",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
