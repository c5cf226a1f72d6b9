/* The passphrase of an encrypted archive, from a file or the terminal. */
#ifndef CLI_JOB_PASSPHRASE_H
#define CLI_JOB_PASSPHRASE_H

#include <stdbool.h>

/* Zeroed, it asks on the terminal. */
struct passphrase {
    char text[1024];
    bool from_file;
    unsigned tries;
};

/* Takes the file's first line. On failure it says why. */
bool passphrase_read_file(struct passphrase *passphrase, const char *name);

/* The next one to try for `archive`, or NULL. */
const char *passphrase_next(struct passphrase *passphrase, const char *archive);

void passphrase_forget(struct passphrase *passphrase);

#endif
