/* harc repair: writes a sound archive from what survives of a damaged one. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/rewrite.h"

static harc_status copy_survivors(harc_writer *writer, const struct reading *reading)
{
    return harc_add_survivors(writer, reading->reader);
}

static int run(const struct args *args)
{
    return rewrite(args, "Saved", copy_survivors);
}

static const struct flag flags[] = {
    WRITE_FLAGS,
    READ_FLAGS,
    DECRYPT_FLAG,
    WATCH_FLAGS,
    {0},
};

const struct command repair_command = {
    .task = TASK_REWRITE,
    .name = "repair",
    .operands = "IN OUT",
    .summary = "Write a sound archive from all that survives damage",
    .flags = flags,
    .examples = "  harc repair damaged.harc sound.harc\n"
                "  harc repair cut.tar.gz rest.harc\n",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
