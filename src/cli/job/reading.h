/* Opens the archive that a command's first operand names, as its flags say. */
#ifndef CLI_JOB_READING_H
#define CLI_JOB_READING_H

#include "cli/job/lists.h"
#include "cli/job/passphrase.h"
#include "cli/job/watch.h"

struct reading {
    harc_reader *reader;
    harc_selection selection;
    const char *name;
    struct watch *watch;
    struct list patterns;
    struct list excludes;
    struct passphrase passphrase;
};

/* With `has_patterns`, the later operands choose entries. On failure the cause has been told.
 * reading_close() follows either way. */
harc_status reading_open(struct reading *reading, const struct args *args, struct watch *watch,
                         bool has_patterns);

/* For a copy that took one of several snapshots, says which. */
void reading_tell_snapshot(const struct reading *reading);

/* Also calls credentials_advise(). */
void reading_close(struct reading *reading, const struct args *args, harc_status status);

/* The same without the advice. */
void reading_free(struct reading *reading);

/* The flags for harc_extract_options. */
uint64_t restore_flags(const struct args *args);

#endif
