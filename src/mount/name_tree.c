/* The folders, names and inodes of one snapshot. */
#include "mount/name_tree.h"

#include "base/hash.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { FEWEST_SLOTS = 1024 };

static struct name *name_at(const struct name_tree *tree, size_t number)
{
    return BUFFER_ITEMS(&tree->names, struct name) + number;
}

static size_t name_count(const struct name_tree *tree)
{
    return BUFFER_COUNT(&tree->names, struct name);
}

static size_t first_slot(const struct name_tree *tree, uint32_t folder, const char *text,
                         size_t length)
{
    return (size_t)hash_seeded(text, length, tree->seed + folder) & (tree->slot_count - 1);
}

struct name *name_tree_find(const struct name_tree *tree, uint32_t folder, const char *text,
                            size_t length)
{
    if (tree->slot_count == 0)
        return NULL;
    size_t slot = first_slot(tree, folder, text, length);
    for (; tree->slots[slot]; slot = (slot + 1) & (tree->slot_count - 1)) {
        struct name *name = name_at(tree, tree->slots[slot] - 1);
        const char *known = name_tree_text(tree, name);
        if (name->folder == folder && strncmp(known, text, length) == 0 && known[length] == '\0')
            return name;
    }
    return NULL;
}

static void give_slot(struct name_tree *tree, size_t number)
{
    const struct name *name = name_at(tree, number);
    const char *text = name_tree_text(tree, name);
    size_t slot = first_slot(tree, name->folder, text, strlen(text));
    while (tree->slots[slot])
        slot = (slot + 1) & (tree->slot_count - 1);
    tree->slots[slot] = (uint32_t)number + 1;
}

static bool grow_slots(struct name_tree *tree)
{
    const size_t count = tree->slot_count ? 4 * tree->slot_count : FEWEST_SLOTS;
    uint32_t *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    free(tree->slots);
    tree->slots = slots;
    tree->slot_count = count;
    tree->seed = random_seed();
    for (size_t number = 0; number < name_count(tree); number++)
        give_slot(tree, number);
    return true;
}

uint32_t name_tree_add_inode(struct name_tree *tree, const struct inode *inode)
{
    const size_t number = name_tree_inode_count(tree);
    if (number >= NO_INODE - 1)
        return NO_INODE;
    return buffer_append(&tree->inodes, inode, sizeof *inode) ? (uint32_t)number : NO_INODE;
}

bool name_tree_add_name(struct name_tree *tree, uint32_t folder, const char *text, size_t length,
                        uint32_t inode)
{
    const size_t number = name_count(tree);
    if (tree->texts.size > UINT32_MAX - length)
        return false;
    if (2 * number >= tree->slot_count && !grow_slots(tree))
        return false;
    const struct name name = {folder, inode, (uint32_t)tree->texts.size};
    if (!buffer_append(&tree->texts, text, length))
        return false;
    if (!buffer_append(&tree->texts, "", 1))
        return false;
    if (!buffer_append(&tree->names, &name, sizeof name))
        return false;
    give_slot(tree, number);
    name_tree_inode(tree, folder)->names.count++;
    return true;
}

bool name_tree_finish(struct name_tree *tree)
{
    tree->listed = malloc((name_count(tree) + 1) * sizeof *tree->listed);
    if (!tree->listed)
        return false;
    uint32_t first = 0;
    for (uint32_t number = 0; number < name_tree_inode_count(tree); number++) {
        struct inode *inode = name_tree_inode(tree, number);
        if (!S_ISDIR(inode->mode))
            continue;
        inode->links = 2;
        inode->parent = 0; /* The top folder has no name that would set it. */
        inode->names.first = first;
        first += inode->names.count;
        inode->names.count = 0;
    }
    for (uint32_t number = 0; number < name_count(tree); number++) {
        const struct name *name = name_at(tree, number);
        struct inode *folder = name_tree_inode(tree, name->folder);
        struct inode *inode = name_tree_inode(tree, name->inode);
        tree->listed[folder->names.first + folder->names.count] = number;
        folder->names.count++;
        if (S_ISDIR(inode->mode)) {
            inode->parent = name->folder;
            folder->links++;
        } else {
            inode->links++;
        }
    }
    return true;
}

const struct name *name_tree_listed(const struct name_tree *tree, const struct inode *folder,
                                    uint32_t at)
{
    return name_at(tree, tree->listed[folder->names.first + at]);
}

uint64_t name_tree_hash(const struct name_tree *tree)
{
    uint64_t hash = hash_bytes(buffer_text(&tree->names), tree->names.size);
    for (uint32_t at = 0; at < name_tree_inode_count(tree); at++)
        hash = hash_seeded(&name_tree_inode(tree, at)->number, sizeof(uint64_t), hash);
    return hash;
}

size_t name_tree_memory(const struct name_tree *tree)
{
    return tree->inodes.size + tree->names.size + tree->texts.size +
           (tree->slot_count + name_count(tree)) * sizeof(uint32_t);
}

void name_tree_free(struct name_tree *tree)
{
    buffer_free(&tree->inodes);
    buffer_free(&tree->names);
    buffer_free(&tree->texts);
    free(tree->slots);
    free(tree->listed);
    *tree = (struct name_tree){0};
}
