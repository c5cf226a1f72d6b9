/* Answers a command line that does not begin with a command. */
#ifndef CLI_ARGS_MISSING_COMMAND_H
#define CLI_ARGS_MISSING_COMMAND_H

#include <stdbool.h>

/* If it is plain what was meant, says what to type and returns true. `words` ends with NULL. */
bool hint_for_missing_command(char *const *words);

#endif
