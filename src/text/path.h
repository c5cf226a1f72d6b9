/* Paths as text: their clean form, their parts, and globs over them. */
#ifndef TEXT_PATH_H
#define TEXT_PATH_H

#include "base/arena.h"
#include "text/glob_index.h"

/* A clean path has no empty or "." component and no '/' at its end. It may start with '/' and hold
 * "..". What would be empty is ".". Returns `path` itself if it is clean, else a copy, or NULL. */
const char *path_clean(struct arena *arena, const char *path);

/* The rest take clean paths. */

bool path_has_dot_dot(const char *path);

/* What follows any leading '/' and the last "..", or ".". */
const char *path_inside(const char *path);

/* What follows the first `count` components, or NULL if nothing does. */
const char *path_strip(const char *path, size_t count);

/* NULL if memory runs out. */
char *path_join(struct arena *arena, const char *folder, const char *name);

/* Whether `path` lies in `folder` or deeper, going by the names alone. All else lies in ".". */
bool path_is_beneath(const char *path, const char *folder);

/* The length of the folder part, without its last '/'. */
size_t path_parent_length(const char *path);
/* The length of the folder part of the first `length` bytes of a relative path, or 0. */
size_t parent_length_within(const char *path, size_t length);

const char *path_base(const char *path);

/* Orders paths as a walk meets them: a folder's contents follow it at once. */
int path_compare(const char *a, const char *b);

/* Whether `pattern`, as a path or as a glob, is `path` or a folder above it. '*' crosses '/'. */
bool path_matches(const char *pattern, const char *path);

/* Whether it stands for a file that the process has open, as a shell's /dev/fd/63 does. */
bool path_names_descriptor(const char *path);

/* Globs that match from the start of any component, unless they begin with "/", "./" or "../". */
struct globs {
    const char **texts;
    bool *anchored; /* For each, whether it is tried only from the start of a path. */
    size_t count;
    struct glob_index index;
};

/* False if memory runs out. */
bool globs_init(struct globs *globs, struct arena *arena, const char *const *texts, size_t count);
bool globs_match(const struct globs *globs, const char *path);

#endif
