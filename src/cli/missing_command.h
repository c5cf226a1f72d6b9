/* Answers a command line that does not begin with a command. */
#ifndef CLI_MISSING_COMMAND_H
#define CLI_MISSING_COMMAND_H

#include <stdbool.h>

/* If it is plain what was meant, says what to type and returns true. `words` ends with NULL. */
bool hint_for_missing_command(char *const *words);

/* Names the commands, and the one that may be meant. Returns the exit status. */
int refuse_command(const char *word);

#endif
