/* Visits what lies under a walk's paths, each name once, in the order of path_compare() or of
 * the paths. */
#ifndef DISK_WALK_TREE_H
#define DISK_WALK_TREE_H

#include "disk/disk.h"
#include "disk/node.h"

struct visit {
    const char *path;           /* On disk, from the walk's root. It ends with the name. */
    const char *name;           /* In the archive. */
    const char *spelling;       /* NULL unless the plan spells names. */
    struct known_folder folder; /* That holds it. */
    bool is_unreadable;         /* That has been reported, and `status` is zeroed. */
    bool is_unlisted; /* A folder whose names could not be read. That has been reported. */
    bool is_shut_out; /* A folder whose contents are left out, for a marker or a file system. */
    bool is_named;    /* It is one of the walk's paths. */
    bool follow;      /* `status` is of what a symlink leads to. */
    struct stat status;
};

/* Copies the strings into `arena`. False if memory runs out. */
bool visit_copy(struct visit *copy, const struct visit *visit, struct arena *arena);

/* As node_locate(). It fails with ENOENT if the visit's folder has been replaced. */
bool visit_locate(const struct visit *visit, struct dir_handle *dir, struct node *node);

struct tree;

/* The plan and the root must outlive it. NULL once it has failed the job. */
struct tree *tree_open(struct job *job, const struct walk_plan *plan, const struct root *root);

/* Fills the plan's `omissions`. False once it has failed the job. */
bool tree_describe_omissions(const struct tree *tree);

/* Valid until the next call. NULL at the end, or once the job has failed. A name that has vanished
 * is reported and passed over. */
const struct visit *tree_next(struct tree *tree);

/* Does some of the work of later calls. Any thread may, beside the one that walks. */
void tree_look_ahead(struct tree *tree, struct dir_handle *dir);

/* NULL is fine. */
void tree_free(struct tree *tree);

#endif
