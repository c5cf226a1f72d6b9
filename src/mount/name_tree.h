/* The folders, names and inodes of one snapshot, in memory. An entry costs about 100 bytes and the
 * last part of its path. What is rarely asked for, or large, stays in the archive. */
#ifndef MOUNT_NAME_TREE_H
#define MOUNT_NAME_TREE_H

#include "base/buffer.h"

struct inode {
    uint64_t number; /* Of its entry, or 0 for a folder that has none. */
    uint64_t size;
    union {
        uint64_t data_bytes; /* Of a file: its size less its holes. */
        struct {
            uint32_t major;
            uint32_t minor;
        } device;
        struct {
            uint32_t first; /* In the tree's `listed`, once the tree is finished. */
            uint32_t count;
        } names;
    };
    int64_t mtime;
    uint32_t mtime_nsec;
    uint32_t uid;
    uint32_t gid;
    uint32_t links;
    uint32_t parent; /* Of a folder. */
    uint16_t mode;   /* With the type, as in st_mode. */
    bool has_xattrs;
    bool lacks_pieces; /* Damage has taken some of its records. */
};

struct name {
    uint32_t folder;
    uint32_t inode;
    uint32_t text; /* Its offset in `texts`. */
};

/* Zeroed, it is empty. Inodes count from 0, which is the top folder. */
struct name_tree {
    struct buffer inodes;
    struct buffer names;
    struct buffer texts;
    uint32_t *slots; /* A hash table of the names, which count from 1 here. */
    size_t slot_count;
    uint64_t seed;
    uint32_t *listed; /* The names, folder by folder, in the order of the archive. */
};

#define NO_INODE UINT32_MAX

static inline struct inode *name_tree_inode(const struct name_tree *tree, uint32_t number)
{
    return BUFFER_ITEMS(&tree->inodes, struct inode) + number;
}

static inline size_t name_tree_inode_count(const struct name_tree *tree)
{
    return BUFFER_COUNT(&tree->inodes, struct inode);
}

static inline const char *name_tree_text(const struct name_tree *tree, const struct name *name)
{
    return (const char *)tree->texts.data + name->text;
}

/* These two fail if memory or 32-bit numbers run out. Earlier inodes and names may move. */
uint32_t name_tree_add_inode(struct name_tree *tree, const struct inode *inode);
bool name_tree_add_name(struct name_tree *tree, uint32_t folder, const char *text, size_t length,
                        uint32_t inode);

/* NULL if the folder has no such name. */
struct name *name_tree_find(const struct name_tree *tree, uint32_t folder, const char *text,
                            size_t length);

/* Follows the last name: lists the folders, and counts the links. False if memory runs out. */
bool name_tree_finish(struct name_tree *tree);

const struct name *name_tree_listed(const struct name_tree *tree, const struct inode *folder,
                                    uint32_t at);

/* Equal for two trees in which each number stands for the same name and entry. */
uint64_t name_tree_hash(const struct name_tree *tree);

size_t name_tree_memory(const struct name_tree *tree);
void name_tree_free(struct name_tree *tree);

#endif
