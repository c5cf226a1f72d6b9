/* The passphrases to try on an archive: each answer of the caller's, and then that answer without
 * the blanks around it, which an editor or the `echo` of Windows may have added. */
#ifndef BASE_PASSPHRASES_H
#define BASE_PASSPHRASES_H

#include "base/buffer.h"
#include "base/job.h"

struct passphrases {
    const char *(*ask)(void *context); /* NULL if there is nobody to ask, or they have given up. */
    void *context;
    struct buffer answer;  /* The last one. */
    struct buffer current; /* What to try. Empty before the first answer. */
};

/* Puts the next in `current`. False if there is none, or the job failed. The same answer twice
 * counts as giving up. */
bool passphrases_next(struct passphrases *passphrases, struct job *job);

void passphrases_forget(struct passphrases *passphrases);

#endif
