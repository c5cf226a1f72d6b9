/* Lists the changes of a mirror, and deletes what is extra. */
#include "disk/mirror/changes.h"

#include "disk/report.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The bits of `states`. */
enum { DIFFERS = 1, HOLDS_CHANGE = 2, HOLDS_SPARED = 4, IS_UNTOUCHABLE = 8 };

struct change {
    const char *path;
    harc_change kind;
};

struct hard_link {
    const char *path;
    const char *target;
};

static bool has_state(const struct change_list *changes, const char *path, uint64_t bits)
{
    return table_get(&changes->states, path, strlen(path)) & bits;
}

/* False if the first `length` bytes of the path had the bit already. */
static bool set_state(struct change_list *changes, const char *path, size_t length, uint64_t bit)
{
    const uint64_t state = table_get(&changes->states, path, length);
    if (state & bit)
        return false;
    return table_set(&changes->states, path, length, state | bit) || job_no_memory(changes->job);
}

void changes_add(struct change_list *changes, const char *path, harc_change change)
{
    if (has_state(changes, path, IS_UNTOUCHABLE))
        return;
    if (change != HARC_CHANGE_REMOVED && !set_state(changes, path, strlen(path), DIFFERS))
        return;
    const struct change added = {arena_string(&changes->arena, path), change};
    if (!added.path || !buffer_append(&changes->list, &added, sizeof added))
        job_no_memory(changes->job);
}

void changes_add_link(struct change_list *changes, const char *path, const char *target)
{
    const struct hard_link link = {arena_string(&changes->arena, path),
                                   arena_string(&changes->arena, target)};
    if (changes->arena.failed || !buffer_append(&changes->links, &link, sizeof link))
        job_no_memory(changes->job);
}

void changes_forbid(struct change_list *changes, const char *path)
{
    set_state(changes, path, strlen(path), IS_UNTOUCHABLE);
}

void changes_spare(struct change_list *changes, const char *path)
{
    size_t length = strlen(path);
    while (length > 0 && set_state(changes, path, length, HOLDS_SPARED))
        length = parent_length_within(path, length);
}

/* A restore links only to what it has written. A link names an earlier entry, so one pass each way
 * covers a chain of them. */
static void complete_link_groups(struct change_list *changes)
{
    const struct hard_link *links = BUFFER_ITEMS(&changes->links, struct hard_link);
    const size_t count = BUFFER_COUNT(&changes->links, struct hard_link);
    for (size_t at = count; at-- > 0;)
        if (has_state(changes, links[at].path, DIFFERS))
            changes_add(changes, links[at].target, HARC_CHANGE_METADATA);
    for (size_t at = 0; at < count; at++)
        if (has_state(changes, links[at].target, DIFFERS))
            changes_add(changes, links[at].path, HARC_CHANGE_CONTENT);
}

static int compare_changes(const void *a, const void *b)
{
    return path_compare(((const struct change *)a)->path, ((const struct change *)b)->path);
}

void changes_settle(struct change_list *changes)
{
    complete_link_groups(changes);
    struct change *each = BUFFER_ITEMS(&changes->list, struct change);
    size_t count = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&changes->list, struct change); at++) {
        const char *path = each[at].path;
        if (each[at].kind == HARC_CHANGE_REMOVED && has_state(changes, path, HOLDS_SPARED))
            continue;
        const size_t parent = path_parent_length(path);
        set_state(changes, parent ? path : ".", parent ? parent : 1, HOLDS_CHANGE);
        each[count++] = each[at];
    }
    changes->list.size = count * sizeof *each;
    changes->writes = count > 0;
    if (count > 0)
        qsort(each, count, sizeof *each, compare_changes);
}

void changes_tell(const struct change_list *changes, harc_change_visitor visit, void *context)
{
    const struct change *each = BUFFER_ITEMS(&changes->list, struct change);
    for (size_t at = 0; at < BUFFER_COUNT(&changes->list, struct change); at++)
        job_tell_change(changes->job, visit, context, each[at].path, each[at].kind);
}

static bool unlink_node(const struct node *node)
{
    if (unlinkat(node->folder->fd, node->name, 0) == 0 || errno == ENOENT)
        return true;
    return errno == EISDIR && unlinkat(node->folder->fd, node->name, AT_REMOVEDIR) == 0;
}

/* A folder that its owner may not write in is opened for that moment. */
static bool delete_path(struct dir_handle *dir, const char *path)
{
    struct node node;
    if (!node_locate(&node, dir, path))
        return errno == ENOENT;
    if (unlink_node(&node))
        return true;
    int error = errno;
    const struct node folder = {dir, ".", -1, false};
    struct stat status;
    if (error == EACCES && node_status(&folder, &status) &&
        node_set_mode(&folder, (status.st_mode & MODE_BITS) | S_IWUSR)) {
        error = unlink_node(&node) ? 0 : errno;
        if (!node_set_mode(&folder, status.st_mode & MODE_BITS))
            error = errno;
    }
    errno = error;
    return error == 0;
}

void changes_delete(const struct change_list *changes, struct dir_handle *dir)
{
    const struct change *each = BUFFER_ITEMS(&changes->list, struct change);
    const char *failed = NULL;
    for (size_t at = BUFFER_COUNT(&changes->list, struct change); at-- > 0;) {
        const char *path = each[at].path;
        if (each[at].kind != HARC_CHANGE_REMOVED || (failed && path_is_beneath(failed, path)))
            continue;
        if (!job_poll(changes->job))
            return;
        if (!delete_path(dir, path)) {
            report_write_error(changes->job, errno, path, "delete");
            failed = path;
        }
    }
}

bool changes_need_entry(const struct change_list *changes, const char *path)
{
    return has_state(changes, path, DIFFERS | HOLDS_CHANGE);
}

void changes_free(struct change_list *changes)
{
    arena_free(&changes->arena);
    buffer_free(&changes->list);
    buffer_free(&changes->links);
    table_free(&changes->states);
}
