/* Reads the flags that change entries as they are written: --prefix, --owner, --group, --mode and
 * --mtime. */
#ifndef CLI_JOB_EDITS_H
#define CLI_JOB_EDITS_H

#include "base/arena.h"
#include "cli/args/args.h"

#include <harc/harc.h>

enum edits_style {
    /* An owner's name must be known. A number gets no name, which another system would go by. */
    EDITS_AS_HARC,
    /* With a name that is not known the number stays. A number gets the name that it has here. */
    EDITS_AS_TAR
};

struct edits {
    harc_edits options;
    bool were_given;
    struct arena arena;
};

/* False, with a message, on a bad value. edits_free() is due either way. */
bool edits_read(struct edits *edits, const struct args *args, enum edits_style style);

void edits_free(struct edits *edits);

#endif
