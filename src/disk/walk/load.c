/* Reads what a walk has planned, and notices what has changed since. For a backup it also asks
 * about mounts and mapped pages, so that the next snapshot can rely on this one. */
#include "disk/walk/load.h"

#include "base/hash.h"
#include "disk/report.h"
#include "disk/xattrs.h"
#include "io/fdio.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <time.h>

/* By default the kernel writes a dirty page back within 35 seconds. */
enum { DIRTY_SECONDS = 60 };

/* A bind mount has the device of the folder around it. */
static bool is_mount_point(const struct visit *visit, const struct node *node)
{
    struct statx status;
    if (visit->status.st_dev != visit->folder.identity.device)
        return true;
    return statx(node->folder->fd, node->name, AT_NO_AUTOMOUNT, 0, &status) == 0 &&
           (status.stx_attributes & STATX_ATTR_MOUNT_ROOT);
}

/* A device's number may change at each boot, so the file system's id stands for it. */
static uint64_t identify_folder(const char *real_path, const struct stat *status)
{
    struct statfs system;
    uint64_t id = status->st_ino;
    if (!real_path)
        return 0;
    if (statfs(real_path, &system) == 0)
        id = hash_seeded(&system.f_fsid, sizeof system.f_fsid, id);
    return hash_seeded(real_path, strlen(real_path), id);
}

/* Marks the item of a folder that is a mount point, or one of the walk's paths. `directory` is the
 * walk's. False if memory runs out. */
static bool mark_source(struct item *item, const struct visit *visit, const struct node *node,
                        const char *directory)
{
    const bool is_mounted = is_mount_point(visit, node);
    if (!is_mounted && !visit->is_named)
        return true;
    struct arena arena = {0};
    const char *real_path = find_real_path(&arena, directory, visit->path, strlen(visit->path));
    item->mark = (struct source_mark){is_mounted ? MARK_MOUNTED : MARK_NAMED,
                                      identify_folder(real_path, &visit->status)};
    const bool had_memory = !arena.failed;
    arena_free(&arena);
    return had_memory;
}

/* Comes before a file is read. It makes sure that a later store through mmap moves the file's
 * ctime, or else drops the item's identity.
 * Only the first store to a clean page moves the times. Starting to write a page back makes it
 * clean, but overlayfs does not pass that request on. */
static void expose_mapped_stores(struct item *item, int fd)
{
    struct statfs system;
    const bool is_recent = item->identity.ctime > time(NULL) - DIRTY_SECONDS;
    const bool ignores_request =
        is_recent && fstatfs(fd, &system) == 0 && system.f_type == OVERLAYFS_SUPER_MAGIC;
    if (ignores_request ||
        sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) != 0)
        item->identity = (struct file_identity){0};
}

/* Room that stays unread must not carry an earlier batch's bytes into the archive. */
static void wipe(struct batch *batch, const struct item *item, size_t from)
{
    if (item->length > from)
        memset(batch->data.data + item->data_at + from, 0, item->length - from);
}

static void lose(struct batch *batch, struct item *item, harc_status fault, const char *cause)
{
    wipe(batch, item, 0);
    item_lose(item, fault, cause);
}

static void lose_by_error(const struct loader *loader, struct batch *batch, struct item *item,
                          int error, const char *action)
{
    if (error == ENOENT) {
        lose(batch, item, HARC_CHANGED, "it vanished while being archived");
        return;
    }
    const char *cause = error == ENOMEM ? NULL
                                        : arena_format(&batch->arena, "cannot %s: %s", action,
                                                       errno_text(error).text);
    if (!cause)
        job_no_memory(loader->job);
    lose(batch, item, HARC_IO_ERROR, cause);
}

int load_open(const struct loader *loader, struct dir_handle *dir, struct item *item)
{
    const struct origin *origin = item->source_data;
    struct node node;
    if (visit_locate(&origin->visit, dir, &node) && node_open(&node) && loader->plan->is_for_backup)
        expose_mapped_stores(item, node.fd);
    return node.fd;
}

void load_xattrs(const struct loader *loader, const struct node *node, struct batch *batch,
                 struct item *item)
{
    if ((loader->plan->options.flags & HARC_WALK_NO_XATTRS) ||
        xattrs_read(node, &batch->arena, &item->entry))
        return;
    report_read_error(loader->job, errno, item->entry.path, "read all its xattrs and ACLs");
    /* The next snapshot must read the file again, and not take this record for a complete one. */
    item->identity = (struct file_identity){0};
}

/* Reads the piece's data, and says how much there was. */
static bool read_piece(int fd, struct batch *batch, const struct item *item, size_t *length)
{
    *length = 0;
    for (struct run run = {0}; item_next_run(item, &run);) {
        size_t got = 0;
        if (run.is_hole)
            continue;
        if (!fd_read_at(fd, batch->data.data + run.data_at, (size_t)run.length, run.offset, &got))
            return false;
        *length += got;
        if (got < run.length)
            break;
    }
    return true;
}

static void report_change(const struct loader *loader, struct item *item, const char *how)
{
    item->entry.flags |= HARC_ENTRY_CHANGED;
    job_problem(loader->job, HARC_CHANGED, item->entry.path, "changed while being read: %s", how);
}

static bool same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

/* Another inode number alone proves nothing: FAT, exFAT and many FUSE file systems number an inode
 * anew each time the kernel loads it. */
static bool is_same_file(const struct stat *a, const struct stat *b)
{
    if (identity_equal(identity_of(a), identity_of(b)))
        return true;
    return a->st_dev == b->st_dev && a->st_mode == b->st_mode && a->st_uid == b->st_uid &&
           a->st_gid == b->st_gid && a->st_size == b->st_size &&
           same_time(a->st_mtim, b->st_mtim) && same_time(a->st_ctim, b->st_ctim);
}

/* For the last piece of a file that had every planned byte. */
static void check_unchanged(const struct loader *loader, int fd, struct batch *batch,
                            struct item *item)
{
    const struct origin *origin = item->source_data;
    struct stat status;
    if (fstat(fd, &status) != 0) {
        lose_by_error(loader, batch, item, errno, "read");
        return;
    }
    const harc_entry now = node_describe(&status);
    const harc_entry *planned = &item->entry;
    if (!is_same_file(&status, &origin->visit.status)) {
        /* The new file's content must not get the old one's permissions. */
        if (now.type != HARC_FILE || (now.mode & planned->mode) != planned->mode)
            lose(batch, item, HARC_CHANGED, "it was replaced while being archived");
        else
            report_change(loader, item, "it was replaced");
    } else if (now.size != planned->size) {
        report_change(loader, item, now.size > planned->size ? "it grew" : "it shrank");
    } else if (now.mtime != planned->mtime || now.mtime_nsec != planned->mtime_nsec) {
        report_change(loader, item, "it was modified");
    } else if (now.size == 0 && file_has_content(fd)) {
        report_change(loader, item, "its size says 0, but it has content, which is not stored");
    }
}

static void load_whole_file(const struct loader *loader, struct dir_handle *dir,
                            struct batch *batch, struct item *item)
{
    const struct node node = {.fd = load_open(loader, dir, item)};
    if (node.fd < 0) {
        lose_by_error(loader, batch, item, errno, "open");
        return;
    }
    size_t length = 0;
    if (!read_piece(node.fd, batch, item, &length)) {
        lose_by_error(loader, batch, item, errno, "read");
    } else if (length < item->length) {
        wipe(batch, item, length);
        item_cut(item, length);
        report_change(loader, item, "it shrank");
    } else {
        check_unchanged(loader, node.fd, batch, item);
    }
    if (item->state == ITEM_SOUND)
        load_xattrs(loader, &node, batch, item);
    fd_drop(node.fd);
}

/* Later pieces may be planned already, so a file that ends early keeps them, empty. */
static void end_piece_at(struct batch *batch, struct item *item, size_t length)
{
    const bool last = item->last;
    wipe(batch, item, length);
    item_cut(item, length);
    item->last = last;
    item->entry.flags |= HARC_ENTRY_CHANGED;
}

static void check_piece(const struct loader *loader, struct batch *batch, struct item *item)
{
    const struct origin *origin = item->source_data;
    struct held_file *held = origin->held;
    const enum held_state state = held->state;
    if (state == HELD_LOST) {
        lose(batch, item, HARC_IO_ERROR, NULL);
    } else if (state == HELD_CUT) {
        item->offset = held->end;
        end_piece_at(batch, item, 0);
    } else if (origin->error) {
        lose_by_error(loader, batch, item, origin->error, "read");
        held->state = HELD_LOST;
    } else if (origin->bytes_read < item->length) {
        end_piece_at(batch, item, origin->bytes_read);
        held->end = item->entry.size;
        held->state = HELD_CUT;
        report_change(loader, item, "it shrank");
    } else if (item->last) {
        check_unchanged(loader, held->fd, batch, item);
    }
}

static bool is_wanted(const struct loader *loader, const struct item *item)
{
    return item->use != ITEM_SKIPPED && !job_failed(loader->job);
}

void load_check_piece(const struct loader *loader, struct batch *batch, struct item *item)
{
    const struct origin *origin = item->source_data;
    if (is_wanted(loader, item))
        check_piece(loader, batch, item);
    else
        origin->held->state = HELD_LOST;
    if (item->last)
        held_file_free(origin->held);
}

static void load_without_content(const struct loader *loader, struct dir_handle *dir,
                                 struct batch *batch, struct item *item)
{
    const struct walk_plan *plan = loader->plan;
    const struct visit *visit = &((const struct origin *)item->source_data)->visit;
    struct node node;
    if (!visit_locate(visit, dir, &node)) {
        report_read_error(loader->job, errno, item->entry.path, "read its xattrs and ACLs");
        return;
    }
    load_xattrs(loader, &node, batch, item);
    const bool may_be_source = plan->is_for_backup && item->entry.type == HARC_DIRECTORY &&
                               !(plan->options.flags & HARC_WALK_NO_RECURSION);
    if (may_be_source && !mark_source(item, visit, &node, plan->options.directory))
        job_no_memory(loader->job);
}

void load_item(const struct loader *loader, struct dir_handle *dir, struct batch *batch,
               struct item *item)
{
    struct origin *origin = item->source_data;
    if (!origin || !is_wanted(loader, item))
        return;
    switch (origin->step) {
    case LOAD_NOTHING:
        break;
    case LOAD_XATTRS:
        load_without_content(loader, dir, batch, item);
        break;
    case LOAD_FILE:
        if (item->state == ITEM_SOUND)
            load_whole_file(loader, dir, batch, item);
        break;
    case LOAD_PIECE:
        if (!read_piece(origin->held->fd, batch, item, &origin->bytes_read))
            origin->error = errno;
        break;
    case LOAD_OPEN_FAILED:
        lose_by_error(loader, batch, item, origin->error, "open");
        break;
    case LOAD_FAILURE_REPORTED:
        lose(batch, item, HARC_IO_ERROR, NULL);
        break;
    }
}

void held_file_free(struct held_file *held)
{
    if (held)
        fd_drop(held->fd);
    free(held);
}
