/* The ways in which a caller renames entries, in reading and in writing alike: a harc_rename, and a
 * folder to put them in. */
#ifndef PIPELINE_RENAMER_H
#define PIPELINE_RENAMER_H

#include "base/batch.h"
#include "base/job.h"

struct new_names {
    const char *path; /* NULL for an entry that is to be left out. */
    const char *link; /* NULL unless it is a link. */
};

/* Start with the first three fields. */
struct renamer {
    struct job *job;
    harc_rename rename;
    void *context;
    struct buffer file_path; /* For the later pieces of a file. */
    bool has_file_path;
};

/* It asks once for each entry, however many pieces that has. Gives the item's new names, as the
 * caller spells them, in `arena`. The caller is shown `entry` with the item's spelled names. False
 * if the job failed. */
bool renamer_ask(struct renamer *renamer, const struct item *item, harc_entry entry,
                 struct arena *arena, struct new_names *names);

void renamer_free(struct renamer *renamer);

/* Sets *folder to the clean form of `given`, or to NULL if that is NULL or ".". Fails the job if it
 * could lead outside the folder that an archive is extracted into. */
bool take_inner_folder(struct job *job, struct arena *arena, const char *given,
                       const char **folder);

#endif
