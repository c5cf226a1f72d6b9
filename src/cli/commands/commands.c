/* The table of commands. */
#include "cli/commands/commands.h"

#include <string.h>

const struct command *const commands[] = {
    &create_command,
    &extract_command,
    &tar_command,
    &list_command,
    &test_command,
    &info_command,
    &mount_command,
    &add_command,
    &snapshots_command,
    &diff_command,
    &history_command,
    &prune_command,
    &convert_command,
    &merge_command,
    &repair_command,
    &codecs_command,
    &bench_command,
    &code_command,
    NULL,
};

const struct command *command_find(const char *name)
{
    for (const struct command *const *at = commands; *at; at++)
        if (strcmp((*at)->name, name) == 0 || ((*at)->alias && strcmp((*at)->alias, name) == 0))
            return *at;
    return NULL;
}
