/* Builds a tree from a snapshot's records, by the rules of extraction: the later entry wins, a
 * missing folder is made, and what would reach outside or through a symlink is left out. */
#ifndef MOUNT_TREE_BUILDER_H
#define MOUNT_TREE_BUILDER_H

#include "base/batch.h"
#include "base/job.h"
#include "base/owners.h"
#include "mount/name_tree.h"

/* The entry whose records are being read. */
struct pending_entry {
    bool is_open; /* A file's last piece is still to come. */
    uint64_t number;
    bool linkable;
    uint64_t next_offset;
    struct buffer path;
    struct inode inode;
};

/* Its functions fail the job when they return false. */
struct tree_builder {
    struct job *job;
    struct name_tree *tree;
    struct inode implied_folder; /* For a folder that has no entry. */
    struct owners owners;
    struct buffer linkables;   /* The inodes of the entries that a link may name, by number. */
    struct buffer parent_path; /* Of the last entry, since the next is likely its sibling. */
    uint32_t parent;
    struct pending_entry pending;
    uint64_t last_number;
    bool told_of_slash;
};

/* The tree must be empty. tree_builder_free() is due even if this fails. */
bool tree_builder_init(struct tree_builder *builder, struct job *job, struct name_tree *tree,
                       const struct inode *implied_folder);
void tree_builder_free(struct tree_builder *builder);

/* Rows come in order, and some may be missing. */
bool tree_builder_add(struct tree_builder *builder, uint32_t row, const struct batch *batch);

/* `entries` is how many the snapshot should have, or 0 if that is not known. */
bool tree_builder_finish(struct tree_builder *builder, uint64_t entries);

#endif
