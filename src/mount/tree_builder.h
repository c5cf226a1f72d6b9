/* Builds a tree from a snapshot's entries, by the rules of extraction: the later entry wins, a
 * missing folder is made, and what would reach outside or through a symlink is left out. */
#ifndef MOUNT_TREE_BUILDER_H
#define MOUNT_TREE_BUILDER_H

#include "base/source_sink.h"
#include "mount/name_tree.h"

/* The tree must be empty. It destroys the source. False if the job failed. */
bool build_tree(struct name_tree *tree, struct job *job, struct source *source,
                const struct inode *implied_folder);

#endif
