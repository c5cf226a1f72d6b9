/* Runs the command of --stdin-command, whose output is archived. */
#ifndef CLI_JOB_DUMP_COMMAND_H
#define CLI_JOB_DUMP_COMMAND_H

#include <stdbool.h>
#include <sys/types.h>

struct dump_command {
    const char *text;
    pid_t process;
    int output;
};

/* False, with a message, if it cannot be started. */
bool dump_command_start(struct dump_command *command, const char *text);

/* For when all of its output has been read. False, with a message, if it has failed. */
bool dump_command_succeeds(const struct dump_command *command);

/* For when the rest of its output is of no use. */
void dump_command_abandon(const struct dump_command *command);

#endif
