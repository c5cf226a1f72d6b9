/* Puts files, links, FIFOs and devices in their places. */
#include "disk/restore/place.h"

#include "base/entry.h"
#include "disk/report.h"
#include "io/fdio.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum { DAMAGED_NAMES = 100 };

static bool locate(const struct placement *placement, struct node *node)
{
    const char *path = placement->entry->path;
    if (closed_dirs_locate(&placement->policy->closed_dirs, node, placement->dir, path))
        return true;
    return report_parent_error(placement->policy->job, errno, path);
}

/* For a call that has just failed in the entry's folder. */
static bool should_retry(const struct placement *placement, unsigned *attempts)
{
    const char *path = placement->entry->path;
    return closed_dirs_reopen(&placement->policy->closed_dirs, path, path_parent_length(path),
                              attempts);
}

static bool report_failure(const struct placement *placement, const char *action)
{
    const struct policy *policy = placement->policy;
    const char *path = placement->entry->path;
    if (errno == EEXIST && !placement->replace)
        return report_name_taken(policy->job, policy->flags, path);
    if (errno != ENOTEMPTY && errno != EEXIST)
        return report_write_error(policy->job, errno, path, action);
    return report_folder_in_the_way(policy->job, path);
}

bool place_is_free(const struct placement *placement)
{
    struct node node;
    struct stat status;
    if (!locate(placement, &node))
        return false;
    if (placement->replace || placement->is_likely_free || !node_status(&node, &status))
        return true;
    const struct policy *policy = placement->policy;
    return report_name_taken(policy->job, policy->flags, placement->entry->path);
}

/* Until it has its owner and its ACL, a mode could let the wrong people in. */
static mode_t visible_mode(const struct placement *placement)
{
    const mode_t mode = attributes_first_mode(placement->entry);
    return placement->policy->sets_permissions ? mode & S_IRWXU : mode;
}

bool place_begin_file(const struct placement *placement, struct temp_file *temp)
{
    if (!place_is_free(placement))
        return false;
    const mode_t mode = attributes_first_mode(placement->entry);
    unsigned attempts = 0;
    while (!temp_file_open(temp, placement->dir, mode, visible_mode(placement)))
        if (!should_retry(placement, &attempts))
            return report_failure(placement, "create");
    return true;
}

bool place_write(struct job *job, const struct temp_file *temp, const struct batch *batch,
                 const struct item *item)
{
    for (struct run run = {0}; item_next_run(item, &run);) {
        if (run.is_hole)
            continue;
        if (!fd_write_at(temp->fd, batch->data.data + run.data_at, (size_t)run.length, run.offset))
            return report_write_error(job, errno, item->entry.path, "write");
    }
    return true;
}

/* Gives the file the size and the metadata of `entry`. */
static bool complete(const struct placement *placement, const harc_entry *entry,
                     const struct temp_file *temp, uint64_t end, struct node *node)
{
    if (!locate(placement, node))
        return false;
    node->fd = temp->fd;
    if (end < entry->size && ftruncate(temp->fd, (off_t)entry->size) != 0)
        return report_failure(placement, "write");
    attributes_apply(placement->policy, node, entry, placement->owner);
    return !job_failed(placement->policy->job);
}

static bool publish(const struct placement *placement, struct temp_file *temp, const char *name,
                    bool replace)
{
    unsigned attempts = 0;
    while (!temp_file_publish(temp, placement->dir, name, replace))
        if (!should_retry(placement, &attempts))
            return false;
    return true;
}

bool place_end_file(const struct placement *placement, struct temp_file *temp, uint64_t end)
{
    struct node node;
    if (!complete(placement, placement->entry, temp, end, &node))
        return false;
    if (!publish(placement, temp, node.name, placement->replace))
        return report_failure(placement, "write");
    return true;
}

void place_damaged_file(const struct placement *placement, struct temp_file *temp, uint64_t end)
{
    /* A program with parts missing must not run with privileges. */
    harc_entry entry = *placement->entry;
    entry.mode &= ~(uint32_t)(S_ISUID | S_ISGID);
    entry.xattr_count = 0;
    struct node node;
    if (!complete(placement, &entry, temp, end, &node))
        return;
    /* It replaces nothing: the name may belong to a sound file. */
    for (int attempt = 1; attempt <= DAMAGED_NAMES; attempt++) {
        char name[NAME_MAX + 1];
        const int room = NAME_MAX - (int)sizeof ".damaged.100";
        snprintf(name, sizeof name, attempt == 1 ? "%.*s.damaged" : "%.*s.damaged.%d", room,
                 node.name, attempt);
        if (publish(placement, temp, name, false)) {
            job_note(placement->policy->job, entry.path, "what is left of it is kept as %s", name);
            return;
        }
        if (errno != EEXIST)
            break;
    }
    report_write_error(placement->policy->job, errno, entry.path, "keep what is left of it");
}

void place_abandon(struct dir_handle *dir, const char *path, struct temp_file *temp)
{
    if (temp->name[0])
        dir_enter_parent(dir, path);
    temp_file_discard(temp, dir);
}

static int make_special(const void *context, int folder, const char *name)
{
    const struct placement *placement = context;
    const harc_entry *entry = placement->entry;
    if (entry->type == HARC_SYMLINK)
        return symlinkat(entry->link, folder, name);
    if (entry->type == HARC_FIFO)
        return mkfifoat(folder, name, visible_mode(placement));
    return mknodat(folder, name, entry_type_bits(entry->type) | visible_mode(placement),
                   makedev(entry->device_major, entry->device_minor));
}

bool place_special(const struct placement *placement)
{
    struct policy *policy = placement->policy;
    const harc_entry *entry = placement->entry;
    const bool is_device = entry_is_device(entry);
    if (is_device && (policy->flags & HARC_EXTRACT_NO_DEVICES)) {
        job_note(policy->job, entry->path, "is a device, and is left out");
        return false;
    }
    if (is_device && geteuid() != 0) {
        job_problem(policy->job, HARC_UNSUPPORTED, entry->path, "only root can restore a device");
        return false;
    }
    struct node node;
    if (!locate(placement, &node))
        return false;
    const struct maker maker = {make_special, placement};
    unsigned attempts = 0;
    while (!make_atomically(&maker, placement->dir, node.name, placement->replace))
        if (!should_retry(placement, &attempts))
            return report_failure(placement, "create");
    attributes_apply(policy, &node, entry, placement->owner);
    return true;
}

static int make_hard_link(const void *context, int folder, const char *name)
{
    const struct node *target = context;
    return linkat(target->folder->fd, target->name, folder, name, 0);
}

bool place_hard_link(const struct placement *placement, struct dir_handle *other)
{
    struct closed_dirs *closed = &placement->policy->closed_dirs;
    const char *link = placement->entry->link;
    struct node target;
    struct node node;
    if (!closed_dirs_locate(closed, &target, other, link))
        return report_parent_error(placement->policy->job, errno, placement->entry->path);
    if (!locate(placement, &node))
        return false;
    const struct maker maker = {make_hard_link, &target};
    unsigned attempts = 0;
    while (!make_atomically(&maker, placement->dir, node.name, placement->replace)) {
        /* Either of the two folders may be the closed one. */
        const bool own_is_closed = should_retry(placement, &attempts);
        const bool other_is_closed =
            closed_dirs_reopen(closed, link, path_parent_length(link), &attempts);
        if (!own_is_closed && !other_is_closed)
            return report_failure(placement, "make the hard link");
    }
    return true;
}
