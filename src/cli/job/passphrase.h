/* Gives the library a passphrase when it asks, from a file or the terminal. */
#ifndef CLI_JOB_PASSPHRASE_H
#define CLI_JOB_PASSPHRASE_H

#include "cli/job/secret_file.h"
#include "cli/job/watch.h"

/* What the archives of one command share. */
struct known_passphrase {
    char text[PASSPHRASE_CAPACITY]; /* That of the file, or the last one typed. At first empty. */
    const char *file;               /* NULL if the terminal is to be asked. */
    bool file_has_more;
};

enum passphrase_step { TRY_KNOWN, TRY_TERMINAL };

/* The state of the questions about one archive. */
struct passphrase {
    struct known_passphrase *known;
    struct watch *watch;
    const char *archive;
    enum passphrase_step next;
    unsigned prompts;
    bool holds_secrets; /* Its archive may yet need what the command line gives. */
    char text[PASSPHRASE_CAPACITY];
};

/* The callbacks of the reading and the writing options. `context` is a struct passphrase. */
const char *passphrase_to_try(void *context);
const char *passphrase_to_set(void *context);

bool passphrase_was_needed(const struct passphrase *passphrase);

void passphrase_forget(struct passphrase *passphrase);

#endif
