/* The help texts. Each fits 80 columns by 24 lines. */
#ifndef CLI_ARGS_HELP_H
#define CLI_ARGS_HELP_H

#include "cli/args/args.h"

#include <stdio.h>

void help_program(FILE *out);
void help_command(const struct command *command);

#endif
