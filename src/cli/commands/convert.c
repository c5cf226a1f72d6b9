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

static int run(const struct args *args)
{
    return rewrite(args, "Converted", copy_entries);
}

static const struct flag flags[] = {
    WRITE_FLAGS,
    EDIT_FLAGS,
    EXCLUDE_FLAGS,
    SNAPSHOT_FLAG,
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
