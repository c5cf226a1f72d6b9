/* Puts the names of a cpio's hard-linked files in order. */
#include "formats/foreign/read/inodes.h"

#include <string.h>

struct waiting_name {
    harc_entry entry;
    struct waiting_name *next;
};

struct inode {
    const char *holder; /* The name that was given with the content, once one has been. */
    uint64_t size;
    int64_t mtime;
    uint32_t mode;
    struct waiting_name *first;
    struct waiting_name *last;
};

static struct inode *find(struct inodes *inodes, const char *path, const char *first_name)
{
    uint64_t number =
        first_name ? table_get(&inodes->by_first_name, first_name, strlen(first_name)) : 0;
    if (number == 0) {
        number = BUFFER_COUNT(&inodes->inodes, struct inode) + 1;
        if (!buffer_append(&inodes->inodes, &(struct inode){0}, sizeof(struct inode)) ||
            !table_set(&inodes->by_first_name, path, strlen(path), number))
            return NULL;
    }
    return BUFFER_ITEMS(&inodes->inodes, struct inode) + number - 1;
}

static void make_link(harc_entry *entry, const char *target)
{
    entry->type = HARC_HARDLINK;
    entry->link = target;
    entry->size = 0;
}

static void release(struct inodes *inodes, struct inode *inode)
{
    for (struct waiting_name *name = inode->first; name; name = name->next)
        if (name->entry.path != inode->holder)
            make_link(&name->entry, inode->holder);
    inodes->released = inode->first;
    inode->first = NULL;
}

/* A member with content may be a later version of the file, or another file: old formats cut inode
 * numbers short. */
static bool is_another_name(const struct inode *inode, const harc_entry *entry)
{
    return entry->size == inode->size && entry->mtime == inode->mtime &&
           entry->mode == inode->mode && strcmp(entry->path, inode->holder) != 0;
}

enum inode_verdict inodes_add(struct inodes *inodes, harc_entry *entry, const char *first_name)
{
    struct inode *inode = find(inodes, entry->path, first_name);
    if (!inode)
        return INODE_NO_MEMORY;
    if (inode->holder && (entry->size == 0 || is_another_name(inode, entry))) {
        make_link(entry, inode->holder);
        return INODE_GIVE;
    }
    if (entry->type != HARC_FILE || entry->size > 0) {
        inode->size = entry->size;
        inode->mtime = entry->mtime;
        inode->mode = entry->mode;
        if (!(inode->holder = arena_string(&inodes->arena, entry->path)))
            return INODE_NO_MEMORY;
        release(inodes, inode);
        return INODE_GIVE;
    }
    struct waiting_name *name = arena_alloc(&inodes->arena, sizeof *name);
    if (!name)
        return INODE_NO_MEMORY;
    name->entry = *entry;
    *(inode->first ? &inode->last->next : &inode->first) = name;
    inode->last = name;
    return entry_detach(&name->entry, &inodes->arena) ? INODE_WAIT : INODE_NO_MEMORY;
}

const harc_entry *inodes_release(struct inodes *inodes, bool at_end)
{
    while (at_end && !inodes->released &&
           inodes->flushed < BUFFER_COUNT(&inodes->inodes, struct inode)) {
        struct inode *inode = BUFFER_ITEMS(&inodes->inodes, struct inode) + inodes->flushed++;
        if (inode->first) {
            inode->holder = inode->first->entry.path;
            release(inodes, inode);
        }
    }
    const struct waiting_name *name = inodes->released;
    if (!name)
        return NULL;
    inodes->released = name->next;
    return &name->entry;
}

void inodes_free(struct inodes *inodes)
{
    table_free(&inodes->by_first_name);
    buffer_free(&inodes->inodes);
    arena_free(&inodes->arena);
}
