/* Picks out the few globs that could match a path, so that a long list costs little more than a
 * short one. */
#ifndef TEXT_GLOB_INDEX_H
#define TEXT_GLOB_INDEX_H

#include "base/arena.h"

/* The characters that make a glob of a path. */
#define GLOB_SPECIALS "*?[\\"

struct key {
    const char *text; /* It needs no NUL at its end, and holds none. */
    size_t length;
    size_t number;             /* For the caller's use. */
    const struct key *shorter; /* The next longest key that this one begins with, or NULL. */
};

/* Zeroed, it is empty. */
struct key_set {
    const struct key *keys;
    size_t count;
};

/* Zeroed, it is empty. */
struct glob_index {
    struct key_set leading; /* Keys that begin their globs, and so begin a component of a match. */
    struct key_set inner;   /* Keys that may lie anywhere in a match. */
    size_t *keyless;        /* The numbers of the globs that are tried on every path. */
    size_t keyless_count;
};

/* The globs' texts must outlive the index. False if memory runs out. */
bool glob_index_init(struct glob_index *index, struct arena *arena, const char *const *globs,
                     size_t count);

/* Calls `visit` with the number of each glob that could match from the start of a component of
 * `path`, perhaps repeatedly. Stops and returns true as soon as `visit` does. */
bool glob_index_search(const struct glob_index *index, const char *path,
                       bool (*visit)(void *context, size_t number), void *context);

#endif
