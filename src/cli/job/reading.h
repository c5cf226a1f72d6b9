/* Opens the archive that a command's first operand names, as its flags say. */
#ifndef CLI_JOB_READING_H
#define CLI_JOB_READING_H

#include "base/buffer.h"
#include "cli/args/date.h"
#include "cli/job/lists.h"
#include "cli/job/passphrase.h"
#include "cli/job/watch.h"

#include <harc/harc.h>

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

/* False, with a message, if the word names no snapshot. */
bool read_snapshot_choice(struct snapshot_choice *choice, const char *word);

/* Sets `number`, as harc_select_snapshot() takes it, for a word of the command line. Only a date
 * makes it read the archive, which is the operand `archive`. On failure the cause has been told. */
harc_status find_snapshot(harc_reader *reader, const char *archive, const char *word,
                          int64_t *number);

/* For --one-top-level. Sets `folder` to `given` or, if that is NULL, to the archive's name without
 * its folders and its ending: "src" for "dl/src.tar.gz". False, with a message, if that leaves
 * nothing. */
bool top_folder_choose(struct buffer *folder, const char *given, const char *archive);

#endif
