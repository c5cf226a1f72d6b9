/* Remembers the names that a restore gave to each file, and moves them to a copy that exists. */
#include "disk/restore/link_groups.h"

#include "disk/restore/existing.h"

#include <string.h>

/* What `written` holds: that the name has no links yet, or FIRST_PLACE plus its place in `names`.
 */
enum { ALONE = 1, FIRST_PLACE = 2 };

/* The names of one file form a ring. */
struct linked_name {
    const char *path;
    size_t next;
};

static uint64_t standing_of(const struct link_groups *groups, const char *path)
{
    return table_get(&groups->written, path, strlen(path));
}

/* Adds a ring of one name. */
static bool add_name(struct link_groups *groups, const char *path, size_t *place)
{
    *place = BUFFER_COUNT(&groups->names, struct linked_name);
    const struct linked_name name = {arena_string(&groups->arena, path), *place};
    return name.path && buffer_append(&groups->names, &name, sizeof name) &&
           table_set(&groups->written, path, strlen(path), FIRST_PLACE + *place);
}

/* For a name that this run wrote. */
static bool find_ring(struct link_groups *groups, const char *path, size_t *place)
{
    const uint64_t standing = standing_of(groups, path);
    if (standing == ALONE)
        return add_name(groups, path, place);
    *place = (size_t)(standing - FIRST_PLACE);
    return true;
}

bool link_groups_add(struct link_groups *groups, const harc_entry *entry)
{
    if (entry->type != HARC_HARDLINK)
        return table_set(&groups->written, entry->path, strlen(entry->path), ALONE);
    if (!standing_of(groups, entry->link))
        return true;
    size_t target;
    size_t link;
    if (!find_ring(groups, entry->link, &target) || !add_name(groups, entry->path, &link))
        return false;
    struct linked_name *names = BUFFER_ITEMS(&groups->names, struct linked_name);
    names[link].next = names[target].next;
    names[target].next = link;
    return true;
}

/* A later entry may have given the name to something else than `written`. */
static void move_name(const struct placement *link, struct dir_handle *other, const char *path,
                      struct identity written)
{
    struct node node;
    struct stat status;
    if (!node_find(&node, link->dir, path, &status) ||
        !identity_equal(identity_of(&status), written))
        return;
    const harc_entry entry = {.path = path, .type = HARC_HARDLINK, .link = link->entry->path};
    const struct placement placement = {
        .policy = link->policy, .dir = link->dir, .entry = &entry, .replace = true};
    place_hard_link(&placement, other);
}

void link_groups_join(struct link_groups *groups, const struct placement *link,
                      struct dir_handle *other)
{
    const harc_entry *entry = link->entry;
    struct node target;
    struct node existing;
    struct stat target_status;
    struct stat existing_status;
    if (!standing_of(groups, entry->link) || standing_of(groups, entry->path))
        return;
    if (!node_find(&target, other, entry->link, &target_status) ||
        !node_find(&existing, link->dir, entry->path, &existing_status))
        return;
    if (target_status.st_dev != existing_status.st_dev ||
        !existing_is_copy(&existing, &existing_status, &target, &target_status))
        return;
    size_t first;
    if (!find_ring(groups, entry->link, &first)) {
        job_no_memory(link->policy->job);
        return;
    }
    size_t at = first;
    do {
        const struct linked_name *name = &BUFFER_ITEMS(&groups->names, struct linked_name)[at];
        move_name(link, other, name->path, identity_of(&target_status));
        if (!table_set(&groups->written, name->path, strlen(name->path), 0))
            job_no_memory(link->policy->job);
        at = name->next;
    } while (at != first);
}

void link_groups_free(struct link_groups *groups)
{
    table_free(&groups->written);
    buffer_free(&groups->names);
    arena_free(&groups->arena);
}
