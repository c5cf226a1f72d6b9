/* The paths and globs that choose entries of an archive. A leading '/' counts on neither side. */
#ifndef PIPELINE_PATTERNS_H
#define PIPELINE_PATTERNS_H

#include "base/source_sink.h"
#include "base/table.h"
#include "text/glob_index.h"

enum matching {
    MATCH_GLOBS,  /* A pattern is a path or a glob, and a folder brings its contents. */
    MATCH_PATHS,  /* A pattern is a path, and a folder brings its contents. */
    MATCH_ENTRIES /* A pattern is the path of one entry. */
};

struct patterns {
    struct pattern *list;
    size_t count;
    struct pattern **globs; /* By their numbers in the index. */
    struct glob_index glob_index;
    struct table plain; /* For each pattern that is no glob, its place in the list, from 1. */
    struct table above; /* The folders that the patterns' plain beginnings name. */
    enum matching matching;
};

/* Sets the request's prefixes too. False if memory runs out. */
bool patterns_init(struct patterns *patterns, struct arena *arena, const char *const *texts,
                   size_t count, enum matching matching, struct request *request);
void patterns_free(struct patterns *patterns);

/* With no patterns, all paths match. `mark` notes the patterns that did as used. */
bool patterns_match(const struct patterns *patterns, const char *path, bool mark);

/* For a folder that does not match: whether something beneath it might. */
bool patterns_may_match_beneath(const struct patterns *patterns, const char *folder);

/* Whether any has matched nothing. */
bool patterns_are_missing(const struct patterns *patterns);

/* Notes that another snapshot has this path, for the report on the patterns that have matched
 * nothing. False once each of those has one. */
bool patterns_note_elsewhere(void *patterns, const char *path, uint64_t snapshot);

/* Reports those that matched nothing. If all did so, the job fails at its end. */
void patterns_report(const struct patterns *patterns, struct job *job);

#endif
