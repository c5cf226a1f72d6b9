/* Recognises what an earlier run of the same restore has made. */
#include "disk/restore/existing.h"

#include "disk/content_match.h"
#include "io/fdio.h"

#include <string.h>

/* The type, and a symlink's text or a device's numbers. */
static bool is_same_special(const struct node *node, const struct stat *status,
                            const harc_entry *entry)
{
    const harc_entry found = node_describe(status);
    if (found.type != entry->type)
        return false;
    if (found.type == HARC_FIFO)
        return true;
    if (found.type != HARC_SYMLINK)
        return found.device_major == entry->device_major &&
               found.device_minor == entry->device_minor;
    struct arena arena = {0};
    const char *link = node_read_link(node, &arena);
    const bool same = link && strcmp(link, entry->link) == 0;
    arena_free(&arena);
    return same;
}

enum existing existing_judge(const struct placement *placement, const struct item *item,
                             enum folder_history parent, int *fd)
{
    const harc_entry *entry = placement->entry;
    const bool in_restored_folder = parent == FOLDER_UNFINISHED || parent == FOLDER_UNTOUCHED;
    struct node node;
    struct stat status;
    if (!item->linkable && !in_restored_folder)
        return EXISTING_UNRELATED;
    if (!node_find(&node, placement->dir, entry->path, &status))
        return EXISTING_UNRELATED;
    const bool matches = attributes_match(placement->policy, &status, entry, placement->owner);
    if (entry->type != HARC_FILE) {
        if (!is_same_special(&node, &status, entry))
            return EXISTING_UNRELATED;
        /* These get their names first and their metadata next, so a kill may come between. */
        if (!matches && parent == FOLDER_UNFINISHED && status.st_nlink == 1) {
            attributes_apply(placement->policy, &node, entry, placement->owner);
            return EXISTING_SAME;
        }
        return matches ? EXISTING_SAME : EXISTING_UNRELATED;
    }
    if (!matches || item->size_unknown || (uint64_t)status.st_size != entry->size)
        return EXISTING_UNRELATED;
    /* An archive must not get a link to a file by knowing no more than its size and its time. */
    if (item->linkable && node_open(&node)) {
        *fd = node.fd;
        return EXISTING_TO_COMPARE;
    }
    return in_restored_folder ? EXISTING_FROM_EARLIER_RUN : EXISTING_UNRELATED;
}

bool existing_has_piece(int fd, uint64_t size, const struct batch *batch, const struct item *item)
{
    if (item->last && item->offset + item->span != size)
        return false;
    uint64_t offset;
    return find_difference(fd, size, batch, item, &offset) && offset == NO_DIFFERENCE;
}

static bool have_same_content(struct node a, struct node b, uint64_t size)
{
    const bool same = node_open(&a) && node_open(&b) && files_match(a.fd, b.fd, size);
    fd_drop(a.fd);
    fd_drop(b.fd);
    return same;
}

bool existing_is_copy(const struct node *existing, const struct stat *existing_status,
                      const struct node *written, const struct stat *written_status)
{
    const harc_entry found = node_describe(existing_status);
    harc_entry wanted = node_describe(written_status);
    if (found.type != wanted.type || found.size != wanted.size || found.mode != wanted.mode ||
        found.uid != wanted.uid || found.gid != wanted.gid || found.mtime != wanted.mtime ||
        found.mtime_nsec != wanted.mtime_nsec)
        return false;
    if (wanted.type == HARC_FILE)
        return have_same_content(*existing, *written, wanted.size);
    struct arena arena = {0};
    wanted.link = wanted.type == HARC_SYMLINK ? node_read_link(written, &arena) : "";
    const bool same = wanted.link && is_same_special(existing, existing_status, &wanted);
    arena_free(&arena);
    return same;
}
