/* Reads what a walk has planned, and notices what has changed since. */
#include "disk/walk/load.h"

#include "base/fdio.h"
#include "disk/report.h"
#include "disk/xattrs.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Xattrs come after a batch is planned, so they need a bound of their own. */
enum { MAX_BATCH_METADATA = 2 * MAX_ENTRY_METADATA };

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

static void lose_by_error(struct loader *loader, struct batch *batch, struct item *item, int error,
                          const char *action)
{
    if (error == ENOENT) {
        lose(batch, item, HARC_CHANGED, "it vanished while being archived");
        return;
    }
    char text[160];
    snprintf(text, sizeof text, "cannot %s: %s", action, errno_text(error).text);
    const char *cause = error == ENOMEM ? NULL : arena_string(&batch->arena, text);
    if (!cause)
        job_no_memory(loader->job);
    lose(batch, item, HARC_IO_ERROR, cause);
}

/* A folder that was swapped for a symlink since the walk saw it must not be followed. */
static bool approach(struct dir_handle *dir, const struct origin *origin, struct node *node)
{
    *node = (struct node){dir, dir_enter_parent(dir, origin->path), -1, origin->follow};
    if (!node->name)
        return false;
    errno = ENOENT;
    return identity_equal(dir->identity, origin->folder);
}

int load_open(struct loader *loader, struct dir_handle *dir, struct batch *batch, struct item *item)
{
    struct node node;
    if (!approach(dir, item->source_data, &node) || !node_open(&node))
        lose_by_error(loader, batch, item, errno, "open");
    return node.fd;
}

void load_xattrs(struct loader *loader, const struct node *node, struct batch *batch,
                 struct item *item)
{
    if (!loader->wants_xattrs)
        return;
    harc_entry *entry = &item->entry;
    if (!xattrs_read(node, &batch->arena, entry))
        report_read_error(loader->job, errno, entry->path, "read all its xattrs and ACLs");
    if (entry->xattr_count > 0 && batch->arena.total > MAX_BATCH_METADATA) {
        job_problem(loader->job, HARC_OVER_LIMIT, entry->path,
                    "its xattrs are left out: with those of its neighbours they pass 32 MiB");
        entry->xattr_count = 0;
    }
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

static void report_change(struct loader *loader, struct item *item, const char *how)
{
    item->entry.flags |= HARC_ENTRY_CHANGED;
    job_problem(loader->job, HARC_CHANGED, item->entry.path, "changed while being read: %s", how);
}

/* The files of /proc have content, and no size. */
static bool has_content(int fd)
{
    uint8_t byte;
    size_t got = 0;
    return fd_read_at(fd, &byte, 1, 0, &got) && got > 0;
}

/* For the last piece of a file that had every planned byte. */
static void check_unchanged(struct loader *loader, int fd, struct batch *batch, struct item *item)
{
    const struct origin *origin = item->source_data;
    struct stat status;
    if (fstat(fd, &status) != 0) {
        lose_by_error(loader, batch, item, errno, "read");
        return;
    }
    const harc_entry now = node_describe(&status);
    const harc_entry *planned = &item->entry;
    if (!identity_equal(identity_of(&status), origin->file)) {
        /* The new file's content must not get the old one's permissions. */
        if (now.type != HARC_FILE || (now.mode & planned->mode) != planned->mode)
            lose(batch, item, HARC_CHANGED, "it was replaced while being archived");
        else
            report_change(loader, item, "it was replaced");
    } else if (now.size != planned->size) {
        report_change(loader, item, now.size > planned->size ? "it grew" : "it shrank");
    } else if (now.mtime != planned->mtime || now.mtime_nsec != planned->mtime_nsec) {
        report_change(loader, item, "it was modified");
    } else if (now.size == 0 && has_content(fd)) {
        report_change(loader, item, "its size says 0, but it has content, which is not stored");
    }
}

static void load_whole_file(struct loader *loader, struct dir_handle *dir, struct batch *batch,
                            struct item *item)
{
    const struct node node = {.fd = load_open(loader, dir, batch, item)};
    if (node.fd < 0)
        return;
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

/* Runs when every earlier piece has, and says whether the file has ended early. */
static bool check_piece(struct loader *loader, struct batch *batch, struct item *item, int error,
                        size_t length)
{
    struct held_file *held = ((const struct origin *)item->source_data)->held;
    if (held->lost) {
        lose(batch, item, HARC_IO_ERROR, NULL);
    } else if (held->ended) {
        item->offset = held->end;
        end_piece_at(batch, item, 0);
    } else if (error) {
        lose_by_error(loader, batch, item, error, "read");
        held->lost = true;
    } else if (length < item->length) {
        end_piece_at(batch, item, length);
        held->end = item->entry.size;
        report_change(loader, item, "it shrank");
    } else {
        if (item->last)
            check_unchanged(loader, held->fd, batch, item);
        return false;
    }
    return true;
}

static void load_piece(struct loader *loader, struct batch *batch, struct item *item)
{
    const struct origin *origin = item->source_data;
    struct held_file *held = origin->held;
    const bool wanted = item->use != ITEM_SKIPPED && !job_failed(loader->job);
    size_t length = 0;
    const int error = !wanted || read_piece(held->fd, batch, item, &length) ? 0 : errno;

    pthread_mutex_lock(&loader->lock);
    while (held->loaded != origin->piece)
        pthread_cond_wait(&loader->piece_loaded, &loader->lock);
    pthread_mutex_unlock(&loader->lock);
    const bool ended = !wanted || check_piece(loader, batch, item, error, length);
    if (item->last) {
        held_file_free(held);
        return;
    }
    pthread_mutex_lock(&loader->lock);
    held->ended = ended;
    held->loaded++;
    pthread_cond_broadcast(&loader->piece_loaded);
    pthread_mutex_unlock(&loader->lock);
}

void load_item(struct loader *loader, struct dir_handle *dir, struct batch *batch,
               struct item *item)
{
    const struct origin *origin = item->source_data;
    struct node node;
    if (!origin)
        return;
    if (origin->held)
        load_piece(loader, batch, item);
    else if (item->use == ITEM_SKIPPED || item->state != ITEM_SOUND || job_failed(loader->job))
        return;
    else if (item->entry.type == HARC_FILE)
        load_whole_file(loader, dir, batch, item);
    else if (approach(dir, origin, &node))
        load_xattrs(loader, &node, batch, item);
    else
        report_read_error(loader->job, errno, item->entry.path, "read its xattrs and ACLs");
    item->source_data = NULL;
}

bool held_file_ended(struct loader *loader, const struct held_file *held)
{
    pthread_mutex_lock(&loader->lock);
    const bool ended = held->ended;
    pthread_mutex_unlock(&loader->lock);
    return ended;
}

void held_file_free(struct held_file *held)
{
    if (held)
        fd_drop(held->fd);
    free(held);
}
