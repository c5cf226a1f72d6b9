/* The filter that applies a harc_selection. */
#ifndef OPS_SELECT_H
#define OPS_SELECT_H

#include "base/path.h"
#include "ops/patterns.h"
#include "ops/pipeline.h"

/* A hard link that is selected while the entry with its content is not. */
struct orphan {
    harc_entry entry; /* With its new path, and its target's old one. */
    uint64_t target;  /* That entry's number. */
    bool adopted;     /* The target has been given this name. */
};

struct selector {
    struct filter filter;
    struct job *job;
    harc_selection selection;
    struct request request;
    struct arena arena;
    struct patterns patterns;
    struct globs excludes;
    uint64_t size;         /* Of the content selected so far. */
    struct table passed;   /* The numbers of entries left out that a link may name, by path. */
    struct buffer orphans; /* They are skipped, if the request is for content. */
};

/* False if the job failed. selector_free() is due in any case. */
bool selector_init(struct selector *selector, struct job *job, const harc_selection *selection,
                   bool content, bool exact);
void selector_free(struct selector *selector);

/* Counts a piece against the selection's max_size. False if the job failed. */
bool selector_weigh(struct selector *selector, const struct item *item);

#endif
