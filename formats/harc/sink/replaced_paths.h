/* The paths that a new snapshot replaces in the one before. */
#ifndef HARC_REPLACED_PATHS_H
#define HARC_REPLACED_PATHS_H

#include "base/table.h"
#include "formats/harc/fields/table.h"

/* Zeroed, it has none. */
struct replaced_paths {
    struct table reaches;
};

enum reach {
    REACH_ENTRY = 1,
    REACH_TREE = 2,          /* All beneath it too. */
    REACH_UNLESS_FOLDER = 4, /* Something beneath it is added, so it can stay only as a folder. */
    REACH_UNREAD = 8         /* It could not be read, so it and all beneath it stay after all. */
};

/* False if memory runs out. */
bool replaced_paths_add(struct replaced_paths *paths, const char *path, enum reach reach);

/* Whether the path itself was added with REACH_UNREAD. */
bool replaced_paths_is_unread(const struct replaced_paths *paths, const char *path);

/* Whether a named path lies beneath this one. */
bool replaced_paths_lie_in(const struct replaced_paths *paths, const char *folder);

enum replacement { PATH_NOT_NAMED, PATH_REPLACED, PATH_UNREAD };

enum replacement replaced_paths_judge(const struct replaced_paths *paths, const harc_entry *entry);

/* Whether every path within the bounds is replaced. It errs towards false. */
bool replaced_paths_cover(const struct replaced_paths *paths, const struct bounds *bounds);

#endif
