/* harc add: appends a snapshot to an archive. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/archiving.h"

static int run(const struct args *args)
{
    return archive_paths(args, WRITING_SNAPSHOT);
}

static const struct flag flags[] = {
    {0, "reread", NULL, "read every file, and store anew what is damaged"},
    {0, "accept-loss", NULL, "go on though a source has lost its content"},
    {0, "tag", "WORD", NULL},
    {0, "only", NULL, NULL},
    {0, "json", NULL, NULL},
    {0, "scrub", "PERCENT", NULL},
    CODING_FLAGS,
    WALK_FLAGS,
    READ_FLAGS,
    /* These change nothing, and let a command line for `create` serve here too. */
    {'f', "force", NULL, NULL},
    {0, "format", "harc", NULL},
    WATCH_FLAGS,
    {0},
};

const struct command add_command = {
    .task = TASK_BACK_UP,
    .name = "add",
    .operands = "ARCHIVE PATH...",
    .summary = "Append a snapshot that costs only what has changed",
    .flags = flags,
    .examples = "  harc add --exclude .cache home.harc home\n"
                "  harc add --stdin-command 'pg_dump shop' --stdin-name shop.sql dumps.harc\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
