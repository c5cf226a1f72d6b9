/* The program's commands. Each is defined in the file of its name. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/args.h"

extern const struct command code_command;

/* In the order of the help. Ends with NULL. */
extern const struct command *const commands[];

/* By name or alias, or NULL. */
const struct command *command_find(const char *name);

#endif
