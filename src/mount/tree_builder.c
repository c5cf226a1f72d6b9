/* Builds a tree from a snapshot's entries. */
#include "mount/tree_builder.h"

#include "base/owners.h"
#include "mount/xattrs.h"
#include "text/path.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct tree_builder {
    struct job *job;
    struct name_tree *tree;
    struct inode implied_folder; /* For a folder that has no entry. */
    struct owners owners;
    struct buffer linkables;   /* The inodes of the entries that a link may name, by number. */
    struct buffer parent_path; /* Of the last entry, since the next is likely its sibling. */
    uint32_t parent;
    bool told_of_slash;
    /* The entry that is being read. */
    const struct item *item;
    struct inode inode;
    bool is_withdrawn;
};

struct linkable_inode {
    uint64_t number;
    uint32_t inode;
};

static uint32_t refuse(struct tree_builder *builder, harc_status status, const char *why)
{
    job_problem(builder->job, status, builder->item->entry.path, "left out: %s", why);
    return NO_INODE;
}

static uint32_t fail_for_memory(struct tree_builder *builder)
{
    job_no_memory(builder->job);
    return NO_INODE;
}

static bool is_folder(const struct name_tree *tree, uint32_t inode)
{
    return S_ISDIR(name_tree_inode(tree, inode)->mode);
}

/* Each of the functions that give an inode reports why if it gives NO_INODE. */

static uint32_t enter_folder(struct tree_builder *builder, uint32_t parent, const char *text,
                             size_t length)
{
    struct name_tree *tree = builder->tree;
    const struct name *name = name_tree_find(tree, parent, text, length);
    if (name && !is_folder(tree, name->inode))
        return refuse(builder, HARC_UNSAFE, "its path leads through something that is no folder");
    if (name)
        return name->inode;
    const uint32_t folder = name_tree_add_inode(tree, &builder->implied_folder);
    if (folder == NO_INODE || !name_tree_add_name(tree, parent, text, length, folder))
        return fail_for_memory(builder);
    return folder;
}

static uint32_t enter_parent(struct tree_builder *builder, const char *path)
{
    const size_t length = path_parent_length(path);
    struct buffer *last = &builder->parent_path;
    if (length == last->size && memcmp(path, buffer_text(last), length) == 0)
        return builder->parent;
    uint32_t folder = 0;
    for (size_t at = 0; at < length && folder != NO_INODE;) {
        const size_t part = strcspn(path + at, "/");
        folder = enter_folder(builder, folder, path + at, part);
        at += part + 1;
    }
    if (folder == NO_INODE)
        return NO_INODE;
    builder->parent = folder;
    return buffer_set_text(last, path, length) ? folder : fail_for_memory(builder);
}

static uint32_t update_folder(struct tree_builder *builder, uint32_t folder)
{
    struct inode *inode = name_tree_inode(builder->tree, folder);
    const uint32_t count = inode->names.count;
    *inode = builder->inode;
    inode->names.count = count;
    return folder;
}

/* Gives the name to `target`, or if that is NO_INODE to a new inode for the pending entry. */
static uint32_t place_name(struct tree_builder *builder, const char *path, uint32_t target)
{
    struct name_tree *tree = builder->tree;
    const bool wants_folder = target == NO_INODE && S_ISDIR(builder->inode.mode);
    if (strcmp(path, ".") == 0)
        return wants_folder ? update_folder(builder, 0)
                            : refuse(builder, HARC_UNSAFE, "it would replace the top folder");
    const uint32_t parent = enter_parent(builder, path);
    if (parent == NO_INODE)
        return NO_INODE;
    const char *text = path_base(path);
    struct name *earlier = name_tree_find(tree, parent, text, strlen(text));
    if (earlier && is_folder(tree, earlier->inode)) {
        if (wants_folder)
            return update_folder(builder, earlier->inode);
        if (name_tree_inode(tree, earlier->inode)->names.count > 0)
            return refuse(builder, HARC_EXISTS, "a folder that is not empty has its name");
    }
    if (target == NO_INODE)
        target = name_tree_add_inode(tree, &builder->inode);
    if (target == NO_INODE)
        return fail_for_memory(builder);
    if (earlier)
        earlier->inode = target;
    else if (!name_tree_add_name(tree, parent, text, strlen(text), target))
        return fail_for_memory(builder);
    return target;
}

static bool has_long_part(const char *path)
{
    for (size_t length = 0; *path; path += length + (path[length] == '/')) {
        length = strcspn(path, "/");
        if (length > NAME_MAX)
            return true;
    }
    return false;
}

static uint32_t place_pending(struct tree_builder *builder, uint32_t target)
{
    struct arena arena = {0};
    const char *path = path_clean(&arena, builder->item->entry.path);
    if (!path) {
        target = fail_for_memory(builder);
    } else if (path_has_dot_dot(path)) {
        target = refuse(builder, HARC_UNSAFE, "its path holds '..'");
    } else if (has_long_part(path)) {
        target = refuse(builder, HARC_OVER_LIMIT, "a name in its path is too long");
    } else {
        if (*path == '/' && !builder->told_of_slash)
            job_note(builder->job, NULL, "paths are shown without their leading '/'");
        builder->told_of_slash |= *path == '/';
        target = place_name(builder, path_inside(path), target);
    }
    arena_free(&arena);
    return target;
}

static void add_pending(struct tree_builder *builder, uint32_t target)
{
    const struct linkable_inode linkable = {builder->item->number, place_pending(builder, target)};
    if (linkable.inode == NO_INODE || !builder->item->linkable ||
        is_folder(builder->tree, linkable.inode))
        return;
    if (!buffer_append(&builder->linkables, &linkable, sizeof linkable))
        job_no_memory(builder->job);
}

static void add_hard_link(struct tree_builder *builder, uint64_t number)
{
    const struct linkable_inode key = {.number = number};
    const size_t count = BUFFER_COUNT(&builder->linkables, struct linkable_inode);
    const struct linkable_inode *found =
        count ? bsearch(&key, builder->linkables.data, count, sizeof key, compare_first_members)
              : NULL;
    if (found)
        add_pending(builder, found->inode);
    else
        refuse(builder, HARC_NOT_FOUND, "it is a hard link to an entry that is not there");
}

/* Of a file's records the last gives the metadata. */
static bool take_metadata(struct tree_builder *builder, const harc_entry *entry)
{
    struct inode *inode = &builder->inode;
    struct owner owner;
    if (!owners_resolve(&builder->owners, entry, &owner))
        return job_no_memory(builder->job);
    inode->uid = owner.uid;
    inode->gid = owner.gid;
    inode->mode = (uint16_t)(entry_type_bits(entry->type) | (entry->mode & MODE_BITS));
    inode->mtime = entry->mtime;
    inode->mtime_nsec = entry->mtime_nsec;
    inode->has_xattrs = entry_has_xattrs(entry);
    if (entry->type == HARC_SYMLINK) {
        inode->mode = S_IFLNK | 0777;
        inode->size = strlen(entry->link);
    }
    if (entry_is_device(entry)) {
        inode->device.major = entry->device_major;
        inode->device.minor = entry->device_minor;
    }
    return true;
}

/* The size of a file that lacks pieces is above 0, so that a reader meets an error and not an empty
 * file. */
static void end_entry(struct tree_builder *builder, const struct item *item)
{
    struct inode *inode = &builder->inode;
    builder->item = item;
    if (item->entry.type == HARC_FILE)
        inode->size = inode->lacks_pieces && item->entry.size == 0 ? 1 : item->entry.size;
    if (inode->lacks_pieces)
        job_problem(builder->job, HARC_DAMAGED, item->entry.path,
                    "cannot be read: a piece of it is missing from the archive");
    if (item->entry.type == HARC_HARDLINK)
        add_hard_link(builder, item->link_number);
    else if (take_metadata(builder, &item->entry))
        add_pending(builder, NO_INODE);
}

static void add_item(struct tree_builder *builder, const struct item *item)
{
    if (item->first) {
        builder->inode = (struct inode){.number = item->number};
        builder->is_withdrawn = false;
    }
    builder->inode.data_bytes += item->length;
    builder->inode.lacks_pieces |= item->state == ITEM_LOST;
    builder->is_withdrawn |= item->state == ITEM_WITHDRAWN;
    if (item->last && !builder->is_withdrawn)
        end_entry(builder, item);
}

bool build_tree(struct name_tree *tree, struct job *job, struct source *source,
                const struct inode *implied_folder)
{
    struct tree_builder builder = {.job = job, .tree = tree, .implied_folder = *implied_folder};
    struct batch batch = {0};
    if (name_tree_add_inode(tree, implied_folder) == NO_INODE)
        job_no_memory(job);
    for (bool has_more = true; has_more && job_poll(job);) {
        batch_clear(&batch);
        has_more = source->next(source, &batch);
        for (size_t at = 0; at < batch.count && !job_failed(job); at++)
            add_item(&builder, &batch.items[at]);
    }
    if (!job_failed(job) && !name_tree_finish(tree))
        job_no_memory(job);
    source->destroy(source);
    batch_free(&batch);
    owners_free(&builder.owners);
    buffer_free(&builder.linkables);
    buffer_free(&builder.parent_path);
    return !job_failed(job);
}
