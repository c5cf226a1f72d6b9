/* Replaces the symlinks in an entry's path by the folders that they lead to. */
#include "disk/restore/folder_links.h"

#include "disk/node.h"
#include "text/path.h"

#include <stdlib.h>
#include <string.h>

/* Whether the destination has a symlink to a folder there. One that the archive made never counts.
 */
static bool is_folder_link(struct folder_links *links, const char *path)
{
    struct node node;
    struct stat status;
    if (order_has_met(links->order, path, strlen(path)))
        return false;
    if (!node_find(&node, &links->dir, path, &status) || !S_ISLNK(status.st_mode))
        return false;
    node.follow = true;
    return node_status(&node, &status) && S_ISDIR(status.st_mode);
}

/* Where the symlink leads, as a path in the destination. NULL if that is outside, or unknown. */
static const char *real_folder(struct folder_links *links, const char *path, struct arena *arena)
{
    if (!links->real_root)
        links->real_root = realpath(links->dir.root->name, NULL);
    const char *root = links->real_root;
    const char *full = root ? path_join(arena, root, path) : NULL;
    char *real = full ? realpath(full, NULL) : NULL;
    if (!real)
        return NULL;
    const size_t length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    const bool is_inside =
        strncmp(real, root, length) == 0 && (real[length] == '/' || real[length] == '\0');
    const char *inside = is_inside ? arena_string(arena, path_inside(real + length)) : NULL;
    free(real);
    return inside;
}

/* A symlink that leads outside stays in the path, for the restore to refuse. NULL if memory runs
 * out. */
static const char *follow_parents(struct folder_links *links, const char *path, struct arena *arena)
{
    if (order_has_met(links->order, path, path_parent_length(path)))
        return path;
    const char *rest = path; /* The components before it are no symlinks. */
    for (const char *slash = strchr(rest, '/'); slash; slash = strchr(rest, '/')) {
        rest = slash + 1;
        const char *folder = arena_text(arena, path, (size_t)(slash - path));
        if (!folder)
            return NULL;
        if (!is_folder_link(links, folder))
            continue;
        const char *real = real_folder(links, folder, arena);
        if (!real)
            break;
        path = strcmp(real, ".") == 0 ? rest : path_join(arena, real, rest);
        if (!path)
            return NULL;
        rest = path + strlen(path) - strlen(rest);
    }
    return path;
}

bool folder_links_follow(struct folder_links *links, harc_entry *entry, struct arena *arena)
{
    if (!(links->flags & (HARC_EXTRACT_FOLLOW_FOLDER_LINKS | HARC_EXTRACT_KEEP_FOLDER_LINKS)))
        return true;
    const char *path = follow_parents(links, entry->path, arena);
    const char *link =
        entry->type == HARC_HARDLINK ? follow_parents(links, entry->link, arena) : entry->link;
    if (arena->failed)
        return job_no_memory(links->job);
    entry->path = path;
    entry->link = link;
    return entry->type != HARC_DIRECTORY || !(links->flags & HARC_EXTRACT_KEEP_FOLDER_LINKS) ||
           !is_folder_link(links, path);
}

void folder_links_free(struct folder_links *links)
{
    dir_close(&links->dir);
    free(links->real_root);
}
