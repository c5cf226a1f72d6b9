/* Works out what may follow on a command line, for the shells' completion scripts. */
#ifndef CLI_COMPLETE_H
#define CLI_COMPLETE_H

#include <stddef.h>

/* `words` follow "harc", and the last is the one being typed. Prints the line "files", "folders"
 * or "words", and after "words" a line for each candidate, with any description after a tab.
 * Returns the exit status. */
int complete(char *const *words, size_t count);

#endif
