/* What an archive says that it lacks beneath each of its folders. Paths are as the archive has
 * them. A failure is the job's. */
#ifndef DISK_MIRROR_COVERAGE_H
#define DISK_MIRROR_COVERAGE_H

#include "base/batch.h"
#include "base/table.h"
#include "disk/markers.h"
#include "text/path.h"

/* Start with the job. It serves one thread at a time. */
struct coverage {
    struct job *job;
    struct arena arena;
    struct table folders;
    struct table by_rules; /* Places in `covers`, from 1. Folders with equal rules share one. */
    struct buffer covers;
};

/* The later, the less may be deleted. */
enum extent_of_cover {
    COVER_WHOLE,   /* It lacks only what the excludes and markers describe. */
    COVER_UNKNOWN, /* It may lack more. */
    COVER_UNREAD,  /* The folder could not be read. */
    COVER_NONE     /* The folder's contents were left out. */
};

struct cover {
    enum extent_of_cover extent;
    struct globs excludes;
    struct markers markers;
    size_t top_length; /* That much of the path names the folder where the walk began. 0: ".". */
};

/* To be shown every entry, selected or not. */
void coverage_add(struct coverage *coverage, const struct item *item);

/* For a folder that is archived, or lies in one. */
struct cover coverage_find(const struct coverage *coverage, const char *path);

void coverage_free(struct coverage *coverage);

#endif
