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

/* A question about one inode of one view. Each task uses the fields that its call has. */
struct question {
    const struct volume *volume;
    size_t view;
    uint32_t inode;
    const char *name;
    struct file_status *status;
    uint64_t position;
    name_visitor visit;
    void *context;
    enum seek_goal goal;
    struct buffer *text;
    size_t size;
    data_visitor take;
    size_t group; /* Of the last bytes that were read. */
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

static int ask(struct question *question, enum view_state needed, view_task task)
{
    return views_run(question->volume->views, question->view, needed, task, question);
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

static int answer_status(struct view *view, struct job *job, void *context)
{
    (void)job;
    (void)view;
    const struct question *question = context;
    *question->status = status_in(question->volume, question->view, question->inode);
    return 0;
}

static int get_status(struct filesystem *self, uint64_t inode, struct file_status *status)
{
    struct question question = about(self, inode);
    question.status = status;
    if (!is_snapshot_list(question.volume, inode))
        return ask(&question, is_made_up(&question) ? VIEW_CLOSED : VIEW_HAS_TREE, answer_status);
    *status = snapshot_list_status(question.volume);
    return 0;
}

static void name_snapshot(const struct view *view, char name[NUMBER_SIZE])
{
    snprintf(name, NUMBER_SIZE, "%" PRIu64, view->snapshot.number);
}

static int look_up_snapshot(const struct question *question)
{
    const struct views *views = question->volume->views;
    for (size_t view = 0; view < views->count; view++) {
        char name[NUMBER_SIZE];
        name_snapshot(&views->each[view], name);
        if (strcmp(name, question->name) == 0) {
            *question->status = status_in(question->volume, view, 0);
            return 0;
        }
    }
    return ENOENT;
}

static int answer_look_up(struct view *view, struct job *job, void *context)
{
    (void)job;
    const struct question *question = context;
    const struct name *name =
        name_tree_find(&view->tree, question->inode, question->name, strlen(question->name));
    if (!name)
        return ENOENT;
    *question->status = status_in(question->volume, question->view, name->inode);
    return 0;
}

static int look_up(struct filesystem *self, uint64_t folder, const char *name,
                   struct file_status *status)
{
    struct question question = about(self, folder);
    question.name = name;
    question.status = status;
    return is_snapshot_list(question.volume, folder)
               ? look_up_snapshot(&question)
               : ask(&question, VIEW_HAS_TREE, answer_look_up);
}

/* Visits "." and "..", as far as they are due. False if there is no more room. */
static bool list_dots(struct question *question, struct file_status self, struct file_status parent)
{
    for (; question->position < DOT_NAMES; question->position++) {
        const bool is_parent = question->position == 1;
        if (!question->visit(question->context, is_parent ? ".." : ".", is_parent ? &parent : &self,
                             question->position + 1))
            return false;
    }
    return true;
}

static int list_snapshots(struct question *question)
{
    const struct volume *volume = question->volume;
    if (!list_dots(question, snapshot_list_status(volume), snapshot_list_status(volume)))
        return 0;
    for (uint64_t at = question->position - DOT_NAMES; at < volume->views->count; at++) {
        char name[NUMBER_SIZE];
        name_snapshot(&volume->views->each[at], name);
        const struct file_status status = status_in(volume, (size_t)at, 0);
        if (!question->visit(question->context, name, &status, at + DOT_NAMES + 1))
            break;
    }
    return 0;
}

static int answer_list(struct view *view, struct job *job, void *context)
{
    (void)job;
    struct question *question = context;
    const struct volume *volume = question->volume;
    const struct inode *folder = name_tree_inode(&view->tree, question->inode);
    const struct file_status parent = is_made_up(question)
                                          ? snapshot_list_status(volume)
                                          : status_in(volume, question->view, folder->parent);
    if (!list_dots(question, status_in(volume, question->view, question->inode), parent))
        return 0;
    for (uint64_t at = question->position - DOT_NAMES; at < folder->names.count; at++) {
        const struct name *name = name_tree_listed(&view->tree, folder, (uint32_t)at);
        const struct file_status status = status_in(volume, question->view, name->inode);
        if (!question->visit(question->context, name_tree_text(&view->tree, name), &status,
                             at + DOT_NAMES + 1))
            break;
    }
    return 0;
}

static int list(struct filesystem *self, uint64_t folder, uint64_t position, name_visitor visit,
                void *context)
{
    struct question question = about(self, folder);
    question.position = position;
    question.visit = visit;
    question.context = context;
    return is_snapshot_list(question.volume, folder) ? list_snapshots(&question)
                                                     : ask(&question, VIEW_HAS_TREE, answer_list);
}

/* NULL if it cannot be read. */
static struct member *open_inode(const struct view *view, struct job *job,
                                 const struct inode *inode)
{
    return inode->lacks_pieces ? NULL : member_open_number(view->index, job, inode->number);
}

/* A short reply would tell the kernel that the file ends there, so a loss fails the whole read. */
static int answer_read(struct view *view, struct job *job, void *context)
{
    struct question *question = context;
    uint8_t *bytes = malloc(question->size + 1);
    if (!bytes)
        return ENOMEM;
    struct member *member = open_inode(view, job, name_tree_inode(&view->tree, question->inode));
    struct member_range range = {.fault = HARC_DAMAGED};
    if (member)
        range = member_read(member, job, question->position, bytes, question->size);
    if (range.fault == HARC_OK)
        question->take(question->context, bytes, range.got);
    question->group = range.group;
    member_close(member);
    free(bytes);
    return range.fault == HARC_OK ? 0 : EIO;
}

static int read_file(struct filesystem *self, uint64_t inode, uint64_t offset, size_t size,
                     data_visitor visit, void *context)
{
    struct volume *volume = (struct volume *)self;
    struct question question = about(self, inode);
    question.position = offset;
    question.size = size;
    question.take = visit;
    question.context = context;
    const int error = ask(&question, VIEW_HAS_INDEX, answer_read);
    if (!error)
        read_ahead_note(&volume->read_ahead, (struct group_place){question.view, question.group});
    return error;
}

static int answer_seek(struct view *view, struct job *job, void *context)
{
    struct question *question = context;
    const struct inode *inode = name_tree_inode(&view->tree, question->inode);
    const bool seeks_hole = question->goal == SEEK_TO_HOLE;
    if (!S_ISREG(inode->mode))
        return EINVAL;
    if (inode->lacks_pieces)
        return EIO;
    if (question->position >= inode->size)
        return ENXIO;
    if (inode->data_bytes == inode->size) {
        question->position = seeks_hole ? inode->size : question->position;
        return 0;
    }
    struct member *member = open_inode(view, job, inode);
    const bool has_moved = member && member_seek(member, job, seeks_hole, &question->position);
    member_close(member);
    if (!has_moved)
        return EIO;
    return seeks_hole || question->position < inode->size ? 0 : ENXIO;
}

static int seek(struct filesystem *self, uint64_t inode, enum seek_goal goal, uint64_t *offset)
{
    struct question question = about(self, inode);
    question.goal = goal;
    question.position = *offset;
    const int error = ask(&question, VIEW_HAS_INDEX, answer_seek);
    *offset = question.position;
    return error;
}

static int answer_link(struct view *view, struct job *job, void *context)
{
    const struct question *question = context;
    struct member *member = open_inode(view, job, name_tree_inode(&view->tree, question->inode));
    const char *link = member ? member_entry(member)->link : NULL;
    int error = EIO;
    if (link)
        error = buffer_set_text(question->text, link, strlen(link)) ? 0 : ENOMEM;
    member_close(member);
    return error;
}

static int read_link(struct filesystem *self, uint64_t inode, struct buffer *text)
{
    struct question question = about(self, inode);
    question.text = text;
    return ask(&question, VIEW_HAS_INDEX, answer_link);
}

static int answer_no_xattrs(const struct question *question)
{
    return question->name ? ENODATA : 0;
}

static int answer_xattr(struct view *view, struct job *job, void *context)
{
    const struct question *question = context;
    const struct inode *inode = name_tree_inode(&view->tree, question->inode);
    if (!inode->has_xattrs)
        return answer_no_xattrs(question);
    struct member *member = open_inode(view, job, inode);
    if (!member)
        return EIO;
    const harc_entry *entry = member_entry(member);
    buffer_clear(question->text);
    const int error = question->name ? entry_get_xattr(entry, question->name, question->text)
                                     : entry_list_xattrs(entry, question->text);
    member_close(member);
    return error;
}

static int get_xattr(struct filesystem *self, uint64_t inode, const char *name,
                     struct buffer *value)
{
    struct question question = about(self, inode);
    question.name = name;
    question.text = value;
    return is_made_up(&question) ? answer_no_xattrs(&question)
                                 : ask(&question, VIEW_HAS_INDEX, answer_xattr);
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
