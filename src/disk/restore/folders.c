/* Makes the folders of a restore, and decides whose metadata the archive may set. */
#include "disk/restore/folders.h"

#include "base/path.h"
#include "disk/listing.h"
#include "disk/report.h"
#include "disk/xattrs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A folder's state: these bits, and above them its deferred_id once it has one. */
enum {
    PRESENT = 1,
    MADE = 2,
    FRESH = 4,
    CLAIMED = 8, /* An entry for it sets its metadata. */
    STATE_BITS = 4,
    NEW_FOLDER = PRESENT | MADE | FRESH | CLAIMED
};

static uint64_t get_state(const struct folders *folders, const char *path, size_t length)
{
    return length ? table_get(&folders->states, path, length) : table_get(&folders->states, ".", 1);
}

static bool set_state(struct folders *folders, const char *path, size_t length, uint64_t state)
{
    return table_set(&folders->states, path, length, state) || job_no_memory(folders->policy->job);
}

/* The state of a folder that was there before. It keeps its metadata unless it is empty or the
 * caller asked to replace things, and always if it is someone else's. */
static uint64_t existing_folder_state(struct policy *policy, const struct node *node,
                                      const struct stat *status)
{
    if (acl_is_present(node))
        policy->finds_acls = true;
    const bool empty = folder_is_empty(node);
    const bool is_root = strcmp(node->name, ".") == 0;
    const bool may_claim = (policy->flags & HARC_EXTRACT_REPLACE) ||
                           (empty && (is_root || !(policy->flags & HARC_EXTRACT_SKIP_EXISTING)));
    const bool is_ours = geteuid() == 0 || geteuid() == status->st_uid;
    return PRESENT | (empty ? FRESH : 0) | (may_claim && is_ours ? CLAIMED : 0);
}

/* The state of the folder once it is there, or 0 with errno set. */
static uint64_t make_folder(struct policy *policy, const struct node *node, mode_t mode)
{
    if (mkdirat(node->folder->fd, node->name, mode) == 0)
        return NEW_FOLDER;
    const int error = errno;
    struct stat status;
    if (!node_status(node, &status)) {
        errno = error == EEXIST ? errno : error;
        return 0;
    }
    if (S_ISDIR(status.st_mode))
        return existing_folder_state(policy, node, &status);
    errno = S_ISLNK(status.st_mode) ? ELOOP : ENOTDIR;
    return 0;
}

static bool make_all_of(char *path)
{
    if (mkdir(path, 0777) == 0 || errno == EEXIST)
        return true;
    char *slash = strrchr(path, '/');
    if (errno != ENOENT || !slash || slash == path)
        return false;
    *slash = '\0';
    const bool has_parent = make_all_of(path);
    *slash = '/';
    return has_parent && (mkdir(path, 0777) == 0 || errno == EEXIST);
}

static bool open_or_make(struct root *root, const char *directory)
{
    if (root_open(root, directory, true))
        return true;
    char *path = errno == ENOENT ? strdup(directory) : NULL;
    const bool opened = path && make_all_of(path) && root_open(root, directory, true);
    const int error = errno;
    free(path);
    errno = error;
    return opened;
}

bool folders_open_root(struct folders *folders, struct root *root, const char *directory)
{
    struct dir_handle dir = {.root = root};
    const struct node node = {&dir, ".", -1, false};
    struct stat status;
    const bool done =
        open_or_make(root, directory) && dir_enter(&dir, "", 0) && node_status(&node, &status)
            ? set_state(folders, ".", 1, existing_folder_state(folders->policy, &node, &status))
            : job_fail_errno(folders->policy->job, errno, directory, "make or open the folder");
    dir_close(&dir);
    return done;
}

static bool reach(struct folders *folders, struct dir_handle *dir, const char *path, bool *fresh)
{
    const size_t parent = path_parent_length(path);
    size_t length = parent;
    uint64_t state;
    while (!(state = get_state(folders, path, length)))
        while (--length > 0 && path[length] != '/')
            continue;
    while (length < parent) {
        const char *start = path + length + (length > 0);
        const size_t size = strcspn(start, "/");
        char name[NAME_MAX * 4 + 1]; /* Some file systems count characters, not bytes. */
        if (size >= sizeof name)
            return report_parent_error(folders->policy->job, ENAMETOOLONG, path);
        memcpy(name, start, size);
        name[size] = '\0';
        if (!dir_enter(dir, path, length) ||
            !(state = make_folder(folders->policy, &(struct node){dir, name, -1, false}, 0777)))
            return report_parent_error(folders->policy->job, errno, path);
        length = (size_t)(start - path) + size;
        if (!set_state(folders, path, length, state))
            return false;
    }
    *fresh = state & FRESH;
    return true;
}

bool folders_reach(struct folders *folders, struct dir_handle *dir, const char *path, bool *fresh)
{
    pthread_mutex_lock(&folders->lock);
    const bool done = reach(folders, dir, path, fresh);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

/* A read-only folder that is restored again must first take its contents. If this fails, so will
 * they, and say why. */
static void open_up(const struct node *node)
{
    struct stat status;
    if (geteuid() != 0 && node_status(node, &status) && (status.st_mode & S_IRWXU) != S_IRWXU)
        (void)fchmodat(node->folder->fd, node->name, (status.st_mode & MODE_BITS) | S_IRWXU,
                       AT_SYMLINK_NOFOLLOW);
}

static bool make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                 struct owner owner, bool replace)
{
    struct policy *policy = folders->policy;
    const struct node node = {dir, dir_enter_parent(dir, entry->path), -1, false};
    if (!node.name)
        return report_parent_error(policy->job, errno, entry->path);
    /* Without permissions of its own to set, this is where the umask is applied. */
    const mode_t mode = policy->permissions ? S_IRWXU : (entry->mode & 0777) | S_IRWXU;
    const size_t length = strlen(entry->path);
    uint64_t state = get_state(folders, entry->path, length);
    if (!state && !(state = make_folder(policy, &node, mode)) &&
        (errno == ELOOP || errno == ENOTDIR)) {
        if (!replace)
            return report_name_taken(policy->job, policy->flags, entry->path);
        if (unlinkat(dir->fd, node.name, 0) == 0)
            state = make_folder(policy, &node, mode);
    }
    if (!state)
        return report_write_error(policy->job, errno, entry->path, "make the folder");
    if (state & CLAIMED) {
        if (!(state & MADE))
            open_up(&node);
        attributes_apply_xattrs(policy, &node, entry);
        uint64_t deferred_id = state >> STATE_BITS;
        if (!deferred_dirs_add(&folders->deferred, policy->job, entry, owner, &deferred_id))
            return false;
        state |= deferred_id << STATE_BITS;
    }
    return set_state(folders, entry->path, length, state);
}

bool folders_make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                  struct owner owner, bool replace)
{
    pthread_mutex_lock(&folders->lock);
    const bool done = make(folders, dir, entry, owner, replace);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

bool folders_made(struct folders *folders, const char *path)
{
    pthread_mutex_lock(&folders->lock);
    const bool made = get_state(folders, path, strlen(path)) & MADE;
    pthread_mutex_unlock(&folders->lock);
    return made;
}

bool folders_forget(struct folders *folders, const char *path)
{
    pthread_mutex_lock(&folders->lock);
    const uint64_t state = get_state(folders, path, strlen(path));
    deferred_dirs_cancel(&folders->deferred, state >> STATE_BITS);
    const bool done = !state || set_state(folders, path, strlen(path), 0);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

void folders_free(struct folders *folders)
{
    table_free(&folders->states);
    deferred_dirs_free(&folders->deferred);
    pthread_mutex_destroy(&folders->lock);
}
