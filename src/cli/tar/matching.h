/* tar's patterns. Unlike harc's own, they match a name as it is spelled, so "./a" is not "a", and
 * each has the rules that were in force where it stood on the command line. */
#ifndef CLI_TAR_MATCHING_H
#define CLI_TAR_MATCHING_H

#include "base/buffer.h"
#include "text/glob_index.h"

struct tar_rules {
    bool has_wildcards;
    bool wildcards_match_slash;
    bool is_anchored; /* Otherwise it also matches from after any slash. */
    bool ignores_case;
    bool recurses; /* It also matches what lies beneath a match. */
};

/* Zeroed, it is empty. Patterns are numbered from 0 as they are added. */
struct tar_patterns {
    struct buffer each;
    struct glob_index index;
    struct arena arena;
};

/* Running out of memory shows in tar_patterns_finish(). */
void tar_patterns_add(struct tar_patterns *patterns, const char *text, struct tar_rules rules);

size_t tar_patterns_count(const struct tar_patterns *patterns);

/* Comes between adding and matching. False if memory ran out. */
bool tar_patterns_finish(struct tar_patterns *patterns);

/* The number of the first pattern that matches, or SIZE_MAX. Any thread may call it. */
size_t tar_patterns_find(const struct tar_patterns *patterns, const char *name);

void tar_patterns_free(struct tar_patterns *patterns);

#endif
