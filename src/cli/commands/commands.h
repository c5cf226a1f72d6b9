/* The program's commands. Each is defined in the file of its name. */
#ifndef CLI_COMMANDS_COMMANDS_H
#define CLI_COMMANDS_COMMANDS_H

#include "cli/args/args.h"

extern const struct command create_command;
extern const struct command extract_command;
extern const struct command tar_command;
extern const struct command list_command;
extern const struct command test_command;
extern const struct command info_command;
extern const struct command mount_command;
extern const struct command add_command;
extern const struct command snapshots_command;
extern const struct command diff_command;
extern const struct command history_command;
extern const struct command prune_command;
extern const struct command convert_command;
extern const struct command merge_command;
extern const struct command repair_command;
extern const struct command codecs_command;
extern const struct command bench_command;
extern const struct command code_command;

/* The help keeps this order within each task. Ends with NULL. */
extern const struct command *const commands[];

/* By name or alias, or NULL. */
const struct command *command_find(const char *name);

#endif
