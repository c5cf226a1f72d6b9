/* The stage that changes entries on their way into an archive: HARC_WRITE_REPRODUCIBLE, and then a
 * harc_edits. */
#ifndef PIPELINE_EDITOR_H
#define PIPELINE_EDITOR_H

#include "pipeline/renamer.h"

/* Zeroed, it can be freed. */
struct editor {
    struct job *job;
    bool is_reproducible;
    int64_t epoch;
    bool has_noted_private_mode;
    harc_edits edits;
    const char *prefix;  /* Clean, or NULL. */
    bool keeps_spelling; /* New names are not cleaned, as a tar holds them. */
    struct renamer renamer;
    struct arena arena;
};

static inline bool editor_is_needed(const harc_write_options *options)
{
    return options->edits || (options->flags & HARC_WRITE_REPRODUCIBLE);
}

/* False once it has failed the job. */
bool editor_init(struct editor *editor, struct job *job, const harc_write_options *options,
                 bool is_for_tar);

/* Comes before the sink's `admit`, which may go by the names. */
void editor_change_names(struct editor *editor, struct batch *batch);

/* Comes after the source's `order`, since a walk holds an entry against its file until then. */
void editor_change_metadata(struct editor *editor, struct batch *batch);

void editor_free(struct editor *editor);

#endif
