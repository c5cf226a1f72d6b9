/* The filter that applies a harc_selection. */
#ifndef PIPELINE_SELECT_H
#define PIPELINE_SELECT_H

#include "pipeline/patterns.h"
#include "pipeline/pipeline.h"
#include "pipeline/renamer.h"
#include "text/path.h"

/* A hard link that is selected while the entry with its content is not, or has lost its name. It is
 * skipped at first, and gets its content from a second reading of the archive. */
struct deferred_link {
    harc_entry entry; /* With its new path, and its target's old one. */
    uint64_t target;  /* That entry's number. */
    bool superseded;  /* A later entry has its name. */
    bool has_content; /* The target has been given this name. */

    /* What the target names, if it proves to be a hard link itself. */
    const char *onward_link;
    uint64_t onward_target;
};

struct selector {
    struct filter filter;
    struct job *job;
    harc_selection selection;
    struct request request;
    struct source *source; /* Whose batches it sees. */
    struct arena arena;
    struct patterns patterns;
    struct globs excludes;
    struct renamer renamer;
    const char *top_folder;   /* Clean, or NULL. */
    struct table top_origins; /* For each path in it, how its latest entry came there. */
    uint64_t size;            /* Of the content selected so far. */
    bool finds_withdrawn;     /* A pattern that matches only such entries is not reported. */
    bool noted_stripped;
    struct table number_by_path;  /* When renaming, the latest entry's number for each new path. */
    struct buffer deferred_links; /* There are none unless the request is for content. */
    struct table deferred_by_number; /* These two hold places in `deferred_links`, from 1. */
    struct table deferred_by_path;
};

/* False if the job failed. selector_free() is due in any case. */
bool selector_init(struct selector *selector, struct job *job, const harc_selection *selection,
                   bool content, bool exact);
void selector_free(struct selector *selector);

/* Makes it mark, and ask the source for, the folders in which selected entries may lie. */
void selector_keep_folders_above(struct selector *selector);

static inline bool selector_renames_freely(const struct selector *selector)
{
    return selector->renamer.rename || selector->top_folder;
}

/* Counts a piece against the selection's max_size. False if the job failed. */
bool selector_count_size(struct selector *selector, const struct item *item);

#endif
