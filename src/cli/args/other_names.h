/* What harc calls the commands that other programs know by other names. */
#ifndef CLI_ARGS_OTHER_NAMES_H
#define CLI_ARGS_OTHER_NAMES_H

/* What to type in place of `word`, such as "extract -O" for "cat", or NULL. */
const char *command_for_other_name(const char *word);

#endif
