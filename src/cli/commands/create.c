/* harc create: archives files and folders. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/archiving.h"

static int run(const struct args *args)
{
    return archive_paths(args, WRITING_NEW_ARCHIVE);
}

static const struct flag flags[] = {
    WRITE_FLAGS,
    WALK_FLAGS,
    EDIT_FLAGS,
    {0, "passphrase-file", "FILE", NULL},
    {0, "charset", "NAME", NULL},
    {0, "shard", "I/N", NULL},
    WATCH_FLAGS,
    {0},
};

const struct command create_command = {
    .task = TASK_PACK,
    .name = "create",
    .alias = "c",
    .operands = "ARCHIVE PATH...",
    .summary = "Archive files and folders",
    .flags = flags,
    .examples = "  harc create photos.harc photos\n"
                "  harc create -c zstd:level=19 --exclude '*.o' src.harc src\n"
                "  harc create - data | ssh host harc extract -\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
