/* The passphrase of an encrypted zip, asked for once and kept for its other members. */
#ifndef FOREIGN_READ_PASSPHRASE_H
#define FOREIGN_READ_PASSPHRASE_H

#include "base/buffer.h"
#include "base/job.h"

#include <archive.h>

struct passphrase {
    struct job *job;
    const char *(*ask)(void *context); /* NULL if there is nobody to ask, or they have given up. */
    void *context;
    struct buffer last; /* The last answer. Empty if there has been none. */
};

/* Gives libarchive the last answer, and the means to ask for another. False if memory runs out. */
bool passphrase_offer(struct passphrase *passphrase, struct archive *archive);

#endif
