/* Answers a command line typed from another program's habit with the one that was meant. */
#ifndef CLI_HABIT_H
#define CLI_HABIT_H

#include <stdbool.h>

/* For words that begin with no command, and end with NULL. False if it has nothing to say. */
bool answer_habit(char *const *words);

/* The same for the words after a command, as in "harc create -cvf a.harc dir". */
bool answer_letters_after_command(char *const *words);

#endif
