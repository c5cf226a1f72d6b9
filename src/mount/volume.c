/* Gives inodes their numbers, and answers each question of a file system from the right view. */
#include "mount/volume.h"

#include "mount/xattrs.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { DOT_NAMES = 2, NUMBER_SIZE = 24 };

/* A question about one inode of one view. */
struct question {
    struct volume *volume;
    size_t view;
    uint32_t inode;
    struct job job;
    struct indexed_member *member; /* Once open_member() has opened it. */
};

/* With a folder for each snapshot, the high half is 0 for the folder of those, and else counts the
 * views from 1. */
static uint64_t number_of(const struct volume *volume, size_t view, uint32_t inode)
{
    const uint64_t high = volume->choice == SHOW_ALL ? (uint64_t)view + 1 : 0;
    return (high << 32) + inode + TOP_INODE;
}

static bool is_snapshot_list(const struct volume *volume, uint64_t number)
{
    return volume->choice == SHOW_ALL && number == TOP_INODE;
}

static struct question about(struct filesystem *self, uint64_t number)
{
    const uint64_t high = number >> 32;
    return (struct question){.volume = (struct volume *)self,
                             .view = high ? (size_t)high - 1 : 0,
                             .inode = (uint32_t)number - TOP_INODE};
}

/* These folders have no metadata from the archive, so that `ls -l` of them opens no snapshot. */
static bool is_made_up(const struct question *question)
{
    return question->volume->choice == SHOW_ALL && question->inode == 0;
}

/* False if the view cannot be read. answer() is due either way. */
static bool ask(struct question *question, enum view_state needed)
{
    return views_enter(question->volume->views, question->view, needed, &question->job);
}

/* Ends the question, and gives `error` back. */
static int answer(struct question *question, int error)
{
    member_close(question->member);
    views_leave(question->volume->views, &question->job);
    return error;
}

static const struct view *view_of(const struct question *question)
{
    return &question->volume->views->each[question->view];
}

static const struct inode *inode_of(const struct question *question)
{
    return name_tree_inode(&view_of(question)->tree, question->inode);
}

/* False if the entry cannot be read. */
static bool open_member(struct question *question)
{
    const struct inode *inode = inode_of(question);
    if (!inode->lacks_pieces)
        question->member =
            member_open_number(view_of(question)->index, &question->job, inode->number);
    return question->member != NULL;
}

static struct file_status describe(const struct inode *inode, uint64_t number)
{
    const bool is_device = S_ISCHR(inode->mode) || S_ISBLK(inode->mode);
    return (struct file_status){.inode = number,
                                .size = inode->size,
                                .data_bytes = S_ISREG(inode->mode) ? inode->data_bytes : 0,
                                .mtime = inode->mtime,
                                .mtime_nsec = inode->mtime_nsec,
                                .mode = inode->mode,
                                .links = inode->links,
                                .uid = inode->uid,
                                .gid = inode->gid,
                                .device_major = is_device ? inode->device.major : 0,
                                .device_minor = is_device ? inode->device.minor : 0};
}

/* One link tells programs such as find that the count of subfolders is not known. */
static struct file_status made_up_status(const struct view *view, uint64_t number)
{
    struct inode folder = view_implied_folder(view);
    folder.links = 1;
    return describe(&folder, number);
}

static struct file_status snapshot_list_status(const struct volume *volume)
{
    return made_up_status(&volume->views->each[volume->views->count - 1], TOP_INODE);
}

static struct file_status status_in(const struct volume *volume, size_t view, uint32_t inode)
{
    const uint64_t number = number_of(volume, view, inode);
    if (volume->choice == SHOW_ALL && inode == 0)
        return made_up_status(&volume->views->each[view], number);
    return describe(name_tree_inode(&volume->views->each[view].tree, inode), number);
}

static int get_status(struct filesystem *self, uint64_t inode, struct file_status *status)
{
    struct question question = about(self, inode);
    if (is_snapshot_list(question.volume, inode)) {
        *status = snapshot_list_status(question.volume);
        return 0;
    }
    if (!ask(&question, is_made_up(&question) ? VIEW_CLOSED : VIEW_HAS_TREE))
        return answer(&question, EIO);
    *status = status_in(question.volume, question.view, question.inode);
    return answer(&question, 0);
}

static void name_snapshot(const struct view *view, char name[NUMBER_SIZE])
{
    snprintf(name, NUMBER_SIZE, "%" PRIu64, view->snapshot.number);
}

static int look_up_snapshot(const struct volume *volume, const char *name,
                            struct file_status *status)
{
    for (size_t view = 0; view < volume->views->count; view++) {
        char number[NUMBER_SIZE];
        name_snapshot(&volume->views->each[view], number);
        if (strcmp(number, name) == 0) {
            *status = status_in(volume, view, 0);
            return 0;
        }
    }
    return ENOENT;
}

static int look_up(struct filesystem *self, uint64_t folder, const char *name,
                   struct file_status *status)
{
    struct question question = about(self, folder);
    if (is_snapshot_list(question.volume, folder))
        return look_up_snapshot(question.volume, name, status);
    if (!ask(&question, VIEW_HAS_TREE))
        return answer(&question, EIO);
    const struct name *found =
        name_tree_find(&view_of(&question)->tree, question.inode, name, strlen(name));
    if (found)
        *status = status_in(question.volume, question.view, found->inode);
    return answer(&question, found ? 0 : ENOENT);
}

/* "." and ".." take the first positions of a listing. */
static const char *const DOTS[DOT_NAMES] = {".", ".."};

static int list_snapshots(const struct volume *volume, uint64_t position, name_visitor visit,
                          void *context)
{
    for (bool has_room = true; has_room && position < DOT_NAMES + volume->views->count;
         position++) {
        char number[NUMBER_SIZE];
        struct file_status status = snapshot_list_status(volume);
        if (position >= DOT_NAMES) {
            name_snapshot(&volume->views->each[position - DOT_NAMES], number);
            status = status_in(volume, (size_t)position - DOT_NAMES, 0);
        }
        has_room =
            visit(context, position < DOT_NAMES ? DOTS[position] : number, &status, position + 1);
    }
    return 0;
}

static int list(struct filesystem *self, uint64_t folder, uint64_t position, name_visitor visit,
                void *context)
{
    struct question question = about(self, folder);
    const struct volume *volume = question.volume;
    if (is_snapshot_list(volume, folder))
        return list_snapshots(volume, position, visit, context);
    if (!ask(&question, VIEW_HAS_TREE))
        return answer(&question, EIO);
    const struct name_tree *tree = &view_of(&question)->tree;
    const struct inode *inode = inode_of(&question);
    const struct file_status dots[DOT_NAMES] = {
        status_in(volume, question.view, question.inode),
        is_made_up(&question) ? snapshot_list_status(volume)
                              : status_in(volume, question.view, inode->parent)};
    bool has_room = true;
    for (; has_room && position < DOT_NAMES; position++)
        has_room = visit(context, DOTS[position], &dots[position], position + 1);
    for (; has_room && position - DOT_NAMES < inode->names.count; position++) {
        const struct name *name = name_tree_listed(tree, inode, (uint32_t)(position - DOT_NAMES));
        const struct file_status status = status_in(volume, question.view, name->inode);
        has_room = visit(context, name_tree_text(tree, name), &status, position + 1);
    }
    return answer(&question, 0);
}

/* A short reply would tell the kernel that the file ends there, so a loss fails the whole read. */
static int read_file(struct filesystem *self, uint64_t inode, uint64_t offset, size_t size,
                     data_visitor visit, void *context)
{
    struct question question = about(self, inode);
    if (!ask(&question, VIEW_HAS_INDEX) || !open_member(&question))
        return answer(&question, EIO);
    uint8_t *bytes = malloc(size + 1);
    if (!bytes)
        return answer(&question, ENOMEM);
    const struct member_range range =
        member_read(question.member, &question.job, offset, bytes, size);
    if (range.fault == HARC_OK) {
        visit(context, bytes, range.got);
        read_ahead_note(&question.volume->read_ahead,
                        (struct group_place){question.view, range.group});
    }
    free(bytes);
    return answer(&question, range.fault == HARC_OK ? 0 : EIO);
}

static int seek(struct filesystem *self, uint64_t inode, enum seek_goal goal, uint64_t *offset)
{
    struct question question = about(self, inode);
    if (!ask(&question, VIEW_HAS_INDEX) || inode_of(&question)->lacks_pieces)
        return answer(&question, EIO);
    const struct inode *file = inode_of(&question);
    const bool seeks_hole = goal == SEEK_TO_HOLE;
    if (!S_ISREG(file->mode))
        return answer(&question, EINVAL);
    if (*offset >= file->size)
        return answer(&question, ENXIO);
    if (file->data_bytes == file->size)
        *offset = seeks_hole ? file->size : *offset;
    else if (!open_member(&question) ||
             !member_seek(question.member, &question.job, seeks_hole, offset))
        return answer(&question, EIO);
    return answer(&question, seeks_hole || *offset < file->size ? 0 : ENXIO);
}

static int read_link(struct filesystem *self, uint64_t inode, struct buffer *text)
{
    struct question question = about(self, inode);
    if (!ask(&question, VIEW_HAS_INDEX) || !open_member(&question))
        return answer(&question, EIO);
    const char *link = member_entry(question.member)->link;
    if (!link)
        return answer(&question, EIO);
    return answer(&question, buffer_set_text(text, link, strlen(link)) ? 0 : ENOMEM);
}

static int get_xattr(struct filesystem *self, uint64_t inode, const char *name,
                     struct buffer *value)
{
    struct question question = about(self, inode);
    const int without_xattrs = name ? ENODATA : 0;
    if (is_made_up(&question))
        return without_xattrs;
    if (!ask(&question, VIEW_HAS_INDEX))
        return answer(&question, EIO);
    if (!inode_of(&question)->has_xattrs)
        return answer(&question, without_xattrs);
    if (!open_member(&question))
        return answer(&question, EIO);
    const harc_entry *entry = member_entry(question.member);
    return answer(&question,
                  name ? entry_get_xattr(entry, name, value) : entry_list_xattrs(entry, value));
}

void volume_init(struct volume *volume, struct views *views, enum view_choice choice,
                 uint64_t stored_bytes)
{
    const struct name_tree *last = &views->each[views->count - 1].tree;
    volume->filesystem = (struct filesystem){.get_status = get_status,
                                             .look_up = look_up,
                                             .list = list,
                                             .read = read_file,
                                             .seek = seek,
                                             .read_link = read_link,
                                             .get_xattr = get_xattr,
                                             .inodes = name_tree_inode_count(last),
                                             .stored_bytes = stored_bytes};
    volume->views = views;
    volume->choice = choice;
    read_ahead_start(&volume->read_ahead, views);
}

void volume_free(struct volume *volume)
{
    read_ahead_stop(&volume->read_ahead);
}
