/* Makes the folders of a restore, and decides whose metadata the archive may set. */
#include "disk/restore/folders.h"

#include "disk/acl.h"
#include "disk/listing.h"
#include "disk/report.h"
#include "disk/restore/unfinished.h"
#include "text/path.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* What is known of one folder. Zeroed, nothing is. */
struct folder_state {
    enum folder_history history;
    bool is_above_selection; /* Its entry was not selected. */
    uint64_t deferred_id;    /* 0 unless an entry's metadata waits to be set on the folder. */
};

/* The table holds a state as one number, with the fields in this order from its low bits. */
enum { HISTORY_MASK = 7, ABOVE_SELECTION_BIT = 8, ID_SHIFT = 4 };

static struct folder_state get_state(const struct folders *folders, const char *path, size_t length)
{
    const uint64_t number =
        length ? table_get(&folders->states, path, length) : table_get(&folders->states, ".", 1);
    return (struct folder_state){(enum folder_history)(number & HISTORY_MASK),
                                 (number & ABOVE_SELECTION_BIT) != 0, number >> ID_SHIFT};
}

static bool set_state(struct folders *folders, const char *path, size_t length,
                      struct folder_state state)
{
    const uint64_t above = state.is_above_selection ? ABOVE_SELECTION_BIT : 0;
    if (table_set(&folders->states, path, length,
                  state.deferred_id << ID_SHIFT | above | state.history))
        return true;
    return job_no_memory(folders->policy->job);
}

static enum folder_history examine_existing(struct policy *policy, const struct node *folder)
{
    if (acl_may_be_present(folder))
        policy->may_inherit_acls = true;
    return folder_is_empty(folder) ? FOLDER_EMPTY : FOLDER_IN_USE;
}

/* Makes a folder unless it is there. ELOOP or ENOTDIR mean that something else has the name. */
static bool make_or_find(struct policy *policy, const struct node *node, mode_t mode,
                         enum folder_history *history)
{
    if (mkdirat(node->folder->fd, node->name, mode) == 0) {
        *history = FOLDER_MADE;
        return true;
    }
    const int mkdir_error = errno;
    struct stat status;
    if (!node_status(node, &status)) {
        if (mkdir_error != EEXIST)
            errno = mkdir_error;
        return false;
    }
    if (!S_ISDIR(status.st_mode)) {
        errno = S_ISLNK(status.st_mode) ? ELOOP : ENOTDIR;
        return false;
    }
    *history = examine_existing(policy, node);
    return true;
}

/* The same for `name` in the folder named by the first `length` bytes of `path`. */
static bool make_in(struct policy *policy, struct dir_handle *dir, const char *path, size_t length,
                    const char *name, mode_t mode, enum folder_history *history)
{
    unsigned attempts = 0;
    do {
        if (dir_enter(dir, path, length) &&
            make_or_find(policy, &(struct node){dir, name, -1, false}, mode, history))
            return true;
    } while (closed_dirs_reopen(&policy->closed_dirs, path, length, &attempts));
    return false;
}

/* For a folder that is not known yet. */
static bool make_for_entry(struct policy *policy, struct dir_handle *dir, const harc_entry *entry,
                           bool replace, enum folder_history *history)
{
    const char *path = entry->path;
    const char *name = path_base(path);
    const size_t parent = path_parent_length(path);
    const mode_t mode = unfinished_first_mode(policy, entry);
    if (make_in(policy, dir, path, parent, name, mode, history))
        return true;
    if (!dir->is_open)
        return report_parent_error(policy->job, errno, path);
    if (errno != ELOOP && errno != ENOTDIR)
        return report_write_error(policy->job, errno, path, "make the folder");
    if (!replace)
        return report_name_taken(policy->job, policy->flags, path);
    /* The process of another shard may have removed it, or even have made the folder. */
    if (unlinkat(dir->fd, name, 0) != 0 && errno != ENOENT && errno != EISDIR)
        return report_write_error(policy->job, errno, path, "make the folder");
    if (!make_in(policy, dir, path, parent, name, mode, history))
        return report_write_error(policy->job, errno, path, "make the folder");
    return true;
}

/* Tells a folder that an earlier run left from one that is the user's. */
static enum folder_history recognise(const struct policy *policy, const struct node *folder,
                                     const struct stat *status, const harc_entry *entry,
                                     struct owner owner, enum folder_history history)
{
    const bool continues = policy->flags & HARC_EXTRACT_SKIP_EXISTING;
    const bool entry_has_acl = entry->acl || entry->default_acl;
    if (unfinished_is_marked(status->st_mode, entry))
        return FOLDER_UNFINISHED;
    if (continues && attributes_match(policy, status, entry, owner) &&
        (!policy->sets_permissions || entry_has_acl || !acl_may_be_present(folder)))
        return FOLDER_UNTOUCHED;
    return history;
}

static bool shuts_owner_out(const struct stat *status)
{
    return geteuid() != 0 && (status->st_mode & S_IRWXU) != S_IRWXU;
}

static bool may_set_metadata(const struct policy *policy, const harc_entry *entry,
                             enum folder_history history)
{
    if ((policy->flags & HARC_EXTRACT_KEEP_FOLDERS) && !policy->is_shard)
        return history == FOLDER_MADE || history == FOLDER_UNFINISHED;
    if ((policy->flags & HARC_EXTRACT_REPLACE) || policy->is_shard)
        return true;
    switch (history) {
    case FOLDER_MADE:
    case FOLDER_UNFINISHED:
    case FOLDER_UNTOUCHED:
        return true;
    case FOLDER_EMPTY:
        return strcmp(entry->path, ".") == 0 || !(policy->flags & HARC_EXTRACT_SKIP_EXISTING);
    case FOLDER_IN_USE:
        break;
    }
    return false;
}

/* A folder above the selection is this restore's if some run of it made the folder. One that has
 * the entry's mode and owner may be such, and is taken where it must be opened, or where another
 * shard has finished it. */
static bool may_adopt(const struct policy *policy, const struct stat *status,
                      const harc_entry *entry, struct owner owner, enum folder_history history)
{
    if (history == FOLDER_MADE || history == FOLDER_UNFINISHED)
        return true;
    const bool has_its_mode = ((status->st_mode ^ entry->mode) & PERMISSION_BITS) == 0;
    const bool has_its_owner =
        !policy->sets_owners || (status->st_uid == owner.uid && status->st_gid == owner.gid);
    return has_its_mode && has_its_owner && (policy->is_shard || shuts_owner_out(status));
}

enum claim { CLAIM_FAILED, CLAIM_DECLINED, CLAIM_TAKEN };

/* Decides whether the entry's metadata goes on a folder that was there before its entry came. If
 * so, readies the folder to take its contents. Someone else's folder is always left as it is. */
static enum claim claim_existing(struct policy *policy, struct dir_handle *dir,
                                 const harc_entry *entry, struct owner owner,
                                 struct folder_state *state)
{
    struct node node;
    struct stat status;
    unsigned attempts = 0;
    while (!node_find(&node, dir, entry->path, &status)) {
        if (!closed_dirs_reopen(&policy->closed_dirs, entry->path, path_parent_length(entry->path),
                                &attempts)) {
            report_write_error(policy->job, errno, entry->path, "make the folder");
            return CLAIM_FAILED;
        }
    }
    if (geteuid() != 0 && geteuid() != status.st_uid && state->history != FOLDER_MADE)
        return CLAIM_DECLINED;
    if (state->history != FOLDER_MADE)
        state->history = recognise(policy, &node, &status, entry, owner, state->history);
    const bool is_allowed = state->is_above_selection
                                ? may_adopt(policy, &status, entry, owner, state->history)
                                : may_set_metadata(policy, entry, state->history);
    if (!is_allowed)
        return CLAIM_DECLINED;

    const mode_t mode = status.st_mode & MODE_BITS;
    const bool was_empty = state->history == FOLDER_MADE || state->history == FOLDER_EMPTY;
    /* Marking may take rights away: any from a folder that was empty and gets the entry's mode in
     * the end, and otherwise only those that the entry lacks. */
    const mode_t expendable =
        was_empty && policy->sets_permissions ? PERMISSION_BITS : ~entry->mode;
    if (state->history != FOLDER_IN_USE || shuts_owner_out(&status))
        unfinished_mark(&node, mode, entry, expendable);
    /* The temporary files of a shard may be those of a process that still runs. */
    if (state->history == FOLDER_UNFINISHED && (policy->flags & HARC_EXTRACT_SKIP_EXISTING) &&
        !policy->is_shard)
        unfinished_remove_leftovers(policy->job, dir, entry->path);
    return CLAIM_TAKEN;
}

/* Sets the folder's xattrs now, and puts off the rest. */
static bool defer_metadata(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                           struct owner owner, struct folder_state *state)
{
    struct policy *policy = folders->policy;
    if (policy->is_shard && !closed_dirs_add(&policy->closed_dirs, entry))
        return job_no_memory(policy->job);
    const bool has_own_xattrs =
        (policy->flags & HARC_EXTRACT_MIRROR) && state->history != FOLDER_MADE;
    if (entry->xattr_count > 0 || has_own_xattrs) {
        struct node node;
        if (!closed_dirs_locate(&policy->closed_dirs, &node, dir, entry->path))
            return report_parent_error(policy->job, errno, entry->path);
        if (has_own_xattrs)
            attributes_remove_user_xattrs(policy, &node, entry->path);
        attributes_apply_xattrs(policy, &node, entry);
    }
    harc_entry later = *entry;
    /* Where permissions are declined, the mark must not pass for the entry's own sticky bit. */
    if (!policy->sets_permissions && state->history != FOLDER_IN_USE)
        later.mode &= ~(uint32_t)S_ISVTX;
    return deferred_dirs_add(&folders->deferred, policy->job, &later, owner, &state->deferred_id);
}

/* For a folder that is there. `is_new` if it was made just now, with the entry's first mode. */
static bool take_metadata(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                          struct owner owner, struct folder_state state, bool is_new)
{
    enum claim claim = CLAIM_TAKEN;
    if (!is_new && state.deferred_id == 0)
        claim = claim_existing(folders->policy, dir, entry, owner, &state);
    if (claim == CLAIM_FAILED)
        return false;
    if (claim == CLAIM_TAKEN && !defer_metadata(folders, dir, entry, owner, &state))
        return false;
    return set_state(folders, entry->path, strlen(entry->path), state);
}

static bool make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                 struct owner owner, bool replace)
{
    struct folder_state state = get_state(folders, entry->path, strlen(entry->path));
    const bool is_first_sight = !state.history;
    if (is_first_sight && !make_for_entry(folders->policy, dir, entry, replace, &state.history))
        return false;
    const bool is_new = is_first_sight && state.history == FOLDER_MADE;
    state.is_above_selection = false;
    return take_metadata(folders, dir, entry, owner, state, is_new);
}

bool folders_make(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                  struct owner owner, bool replace)
{
    pthread_mutex_lock(&folders->lock);
    const bool done = make(folders, dir, entry, owner, replace);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

static bool describe(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                     struct owner owner)
{
    struct job *job = folders->policy->job;
    const size_t length = strlen(entry->path);
    struct folder_state state = get_state(folders, entry->path, length);
    if (state.deferred_id != 0 && !state.is_above_selection)
        return true;
    state.is_above_selection = true;
    if (state.history)
        return take_metadata(folders, dir, entry, owner, state, false);
    uint64_t id = table_get(&folders->described_ids, entry->path, length);
    if (!deferred_dirs_add(&folders->described, job, entry, owner, &id))
        return false;
    return table_set(&folders->described_ids, entry->path, length, id) || job_no_memory(job);
}

bool folders_describe(struct folders *folders, struct dir_handle *dir, const harc_entry *entry,
                      struct owner owner)
{
    pthread_mutex_lock(&folders->lock);
    const bool done = describe(folders, dir, entry, owner);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

/* entry->path is NULL unless the folder was described. */
static bool find_description(struct folders *folders, const char *path, size_t length,
                             harc_entry *entry, struct owner *owner)
{
    *entry = (harc_entry){0};
    const uint64_t id = table_get(&folders->described_ids, path, length);
    return id == 0 || deferred_dirs_get(&folders->described, folders->policy->job, id,
                                        &folders->description, entry, owner);
}

static bool note_root(struct folders *folders, struct dir_handle *dir, bool was_there)
{
    const struct node node = {dir, ".", -1, false};
    const enum folder_history history = examine_existing(folders->policy, &node);
    if (!set_state(folders, ".", 1,
                   (struct folder_state){.history = was_there ? history : FOLDER_MADE}))
        return false;
    harc_entry entry;
    struct owner owner;
    if (!find_description(folders, ".", 1, &entry, &owner))
        return false;
    return !entry.path || describe(folders, dir, &entry, owner);
}

bool folders_open_root(struct folders *folders, struct root *root, const char *directory)
{
    struct dir_handle dir = {.root = root};
    const bool was_there = access(directory, F_OK) == 0;
    if (!root_make_and_open(root, directory) || !dir_enter(&dir, "", 0)) {
        job_report_errno(folders->policy->job, errno, directory, "make or open the folder");
        dir_close(&dir);
        return false;
    }
    const bool done = note_root(folders, &dir, was_there);
    dir_close(&dir);
    return done;
}

/* Makes the folder named by the first `length` bytes of `path`, whose own parent is there. */
static bool make_parent(struct folders *folders, struct dir_handle *dir, const char *path,
                        size_t length)
{
    struct policy *policy = folders->policy;
    const size_t above = parent_length_within(path, length);
    const size_t start = above > 0 ? above + 1 : 0;
    char name[NAME_MAX * 4 + 1]; /* Some file systems count characters, not bytes. */
    if (length - start >= sizeof name)
        return report_parent_error(policy->job, ENAMETOOLONG, path);
    memcpy(name, path + start, length - start);
    name[length - start] = '\0';
    harc_entry entry;
    struct owner owner;
    if (!find_description(folders, path, length, &entry, &owner))
        return false;
    const mode_t mode = entry.path ? unfinished_first_mode(policy, &entry) : PERMISSION_BITS;
    struct folder_state state = {.is_above_selection = true};
    if (!make_in(policy, dir, path, above, name, mode, &state.history))
        return report_parent_error(policy->job, errno, path);
    if (!entry.path)
        return set_state(folders, path, length, state);
    return take_metadata(folders, dir, &entry, owner, state, state.history == FOLDER_MADE);
}

static bool make_parents(struct folders *folders, struct dir_handle *dir, const char *path,
                         enum folder_history *history)
{
    const size_t parent = path_parent_length(path);
    size_t known = parent;
    *history = get_state(folders, path, known).history;
    while (!*history) {
        known = parent_length_within(path, known);
        *history = get_state(folders, path, known).history;
    }
    while (known < parent) {
        const size_t start = known > 0 ? known + 1 : 0;
        known = start + strcspn(path + start, "/");
        if (!make_parent(folders, dir, path, known))
            return false;
        *history = get_state(folders, path, known).history;
    }
    return true;
}

bool folders_make_parents(struct folders *folders, struct dir_handle *dir, const char *path,
                          enum folder_history *parent)
{
    pthread_mutex_lock(&folders->lock);
    const bool done = make_parents(folders, dir, path, parent);
    pthread_mutex_unlock(&folders->lock);
    return done;
}

bool folders_made(struct folders *folders, const char *path)
{
    pthread_mutex_lock(&folders->lock);
    const bool made = get_state(folders, path, strlen(path)).history == FOLDER_MADE;
    pthread_mutex_unlock(&folders->lock);
    return made;
}

bool folders_forget(struct folders *folders, const char *path)
{
    pthread_mutex_lock(&folders->lock);
    const struct folder_state state = get_state(folders, path, strlen(path));
    deferred_dirs_cancel(&folders->deferred, state.deferred_id);
    bool done = true;
    if (state.history)
        done = set_state(folders, path, strlen(path), (struct folder_state){0});
    pthread_mutex_unlock(&folders->lock);
    return done;
}

void folders_free(struct folders *folders)
{
    table_free(&folders->states);
    deferred_dirs_free(&folders->deferred);
    deferred_dirs_free(&folders->described);
    table_free(&folders->described_ids);
    buffer_free(&folders->description);
    pthread_mutex_destroy(&folders->lock);
}
