/* The help texts. Each fits 80 columns by 24 lines. */
#ifndef CLI_ARGS_HELP_H
#define CLI_ARGS_HELP_H

#include "cli/args/args.h"

#include <stdio.h>

/* `commands` ends with NULL. */
void help_program(FILE *out, const struct command *const *commands);
void help_command(const struct command *command);

#endif
