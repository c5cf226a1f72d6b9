/* harc repair: heals a damaged archive, or writes a sound one from what survives of it. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/rewrite.h"

static harc_status repair(harc_writer *writer, const struct reading *reading)
{
    return harc_repair(writer, reading->reader);
}

static int run(const struct args *args)
{
    return rewrite(args, "Recovered", repair);
}

static const struct flag flags[] = {
    WRITE_FLAGS, SNAPSHOT_FLAG, READ_FLAGS, DECRYPT_FLAG, WATCH_FLAGS, {0},
};

const struct command repair_command = {
    .task = TASK_REWRITE,
    .name = "repair",
    .operands = "IN OUT",
    .summary = "Heal a damaged archive, or save all that survives of it",
    .flags = flags,
    .examples = "  harc repair damaged.harc sound.harc\n"
                "  harc repair cut.tar.gz rest.harc\n",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
