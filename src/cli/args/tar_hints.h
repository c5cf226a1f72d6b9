/* Answers a command line that was typed as for tar or unzip with the one that was meant. */
#ifndef CLI_ARGS_TAR_HINTS_H
#define CLI_ARGS_TAR_HINTS_H

#include <stdbool.h>

/* For words that begin with no command, and end with NULL. False if it has nothing to say. */
bool hint_for_tar_command(char *const *words);

/* The same for the words after a command, as in "harc create -cvf a.harc dir". */
bool hint_for_tar_letters(char *const *words);

#endif
