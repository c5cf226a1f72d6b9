/* Puts the names of a cpio's hard-linked files in order. */
#include "formats/foreign/read/cpio_links.h"

#include <string.h>

struct waiting_name {
    harc_entry entry;
    struct waiting_name *next;
};

struct cpio_inode {
    const char *content_name; /* The name that was given with the content, once one has been. */
    uint64_t size;
    int64_t mtime;
    uint32_t mode;
    struct waiting_name *first;
    struct waiting_name *last;
};

static struct cpio_inode *find(struct cpio_links *links, const char *path, const char *first_name)
{
    uint64_t number =
        first_name ? table_get(&links->by_first_name, first_name, strlen(first_name)) : 0;
    if (number == 0) {
        number = BUFFER_COUNT(&links->inodes, struct cpio_inode) + 1;
        if (!buffer_append(&links->inodes, &(struct cpio_inode){0}, sizeof(struct cpio_inode)))
            return NULL;
        if (!table_set(&links->by_first_name, path, strlen(path), number))
            return NULL;
    }
    return BUFFER_ITEMS(&links->inodes, struct cpio_inode) + number - 1;
}

static void make_link(harc_entry *entry, const char *target)
{
    entry->type = HARC_HARDLINK;
    entry->link = target;
    entry->size = 0;
}

static void release(struct cpio_links *links, struct cpio_inode *inode)
{
    for (struct waiting_name *name = inode->first; name; name = name->next)
        if (name->entry.path != inode->content_name)
            make_link(&name->entry, inode->content_name);
    links->released = inode->first;
    inode->first = NULL;
}

/* A member with content may be a later version of the file, or another file: old formats cut inode
 * numbers short. */
static bool is_another_name(const struct cpio_inode *inode, const harc_entry *entry)
{
    return entry->size == inode->size && entry->mtime == inode->mtime &&
           entry->mode == inode->mode && strcmp(entry->path, inode->content_name) != 0;
}

bool cpio_links_add(struct cpio_links *links, struct job *job, harc_entry *entry,
                    const char *stored_name, const char *first_name)
{
    struct cpio_inode *inode = find(links, stored_name, first_name);
    if (!inode)
        return job_no_memory(job);
    if (inode->content_name && (entry->size == 0 || is_another_name(inode, entry))) {
        make_link(entry, inode->content_name);
        return true;
    }
    if (entry->type != HARC_FILE || entry->size > 0) {
        inode->size = entry->size;
        inode->mtime = entry->mtime;
        inode->mode = entry->mode;
        inode->content_name = arena_string(&links->arena, entry->path);
        if (!inode->content_name)
            return job_no_memory(job);
        release(links, inode);
        return true;
    }
    struct waiting_name *name = arena_alloc(&links->arena, sizeof *name);
    if (!name)
        return job_no_memory(job);
    name->entry = *entry;
    if (inode->first)
        inode->last->next = name;
    else
        inode->first = name;
    inode->last = name;
    if (!entry_detach(&name->entry, &links->arena))
        job_no_memory(job);
    return false;
}

const harc_entry *cpio_links_release(struct cpio_links *links, bool at_end)
{
    while (at_end && !links->released &&
           links->flushed < BUFFER_COUNT(&links->inodes, struct cpio_inode)) {
        struct cpio_inode *inode =
            BUFFER_ITEMS(&links->inodes, struct cpio_inode) + links->flushed++;
        if (inode->first) {
            inode->content_name = inode->first->entry.path;
            release(links, inode);
        }
    }
    const struct waiting_name *name = links->released;
    if (!name)
        return NULL;
    links->released = name->next;
    return &name->entry;
}

void cpio_links_free(struct cpio_links *links)
{
    table_free(&links->by_first_name);
    buffer_free(&links->inodes);
    arena_free(&links->arena);
}
