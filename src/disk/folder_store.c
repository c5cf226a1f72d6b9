/* Keeps objects as files, which get their names only once they are on the device. */
#include "disk/folder_store.h"

#include "base/hash.h"
#include "disk/archive_lock.h"
#include "disk/temp_file.h"
#include "io/fdio.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Starts the name of a file that is about to replace another. */
#define NEXT_PREFIX ".harc-next-"

enum { RENAME_WAIT_MS = 100, RENAME_TRIES = 20 };

struct folder_store {
    struct object_store store;
    struct buffer name;
    struct root root;
    struct dir_handle dir;
    bool was_made;
    int lock;
    mode_t mode; /* Of new files. Only those who may enter the folder can use it. */
};

static struct folder_store *own(struct object_store *store)
{
    return (struct folder_store *)store;
}

static enum object_result fail(const struct folder_store *self, struct job *job, const char *name,
                               const char *action)
{
    const int error = errno;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", self->store.name, name);
    job_report_errno(job, error, path, action);
    return OBJECT_FAILED;
}

static int open_itself(const struct folder_store *self, const char *name)
{
    return openat(self->dir.fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static bool sync_names(const struct folder_store *self, const char *folder)
{
    const int fd = open_itself(self, folder);
    const bool is_synced = fd >= 0 ? fd_sync(fd) : errno == EACCES;
    fd_drop(fd);
    return is_synced;
}

static bool list_files(const struct folder_store *self, struct job *job, object_visitor *visit,
                       void *context)
{
    const int fd = open_itself(self, ".");
    DIR *folder = fd >= 0 ? fdopendir(fd) : NULL;
    if (!folder) {
        fd_drop(fd);
        return job_fail_errno(job, errno, self->store.name, "list");
    }
    const struct dirent *found;
    do {
        errno = 0;
        found = readdir(folder);
    } while (found && visit(context, found->d_name));
    if (!found && errno != 0)
        job_report_errno(job, errno, self->store.name, "list");
    closedir(folder);
    return !job_failed(job);
}

static bool is_next_name(const char *name)
{
    return strncmp(name, NEXT_PREFIX, strlen(NEXT_PREFIX)) == 0;
}

struct visit {
    object_visitor *visitor;
    void *context;
};

/* The top folder of a file system that is new has "lost+found". */
static bool visit_object(void *context, const char *name)
{
    const struct visit *visit = context;
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || strcmp(name, "lost+found") == 0 ||
           is_next_name(name) || is_temporary_name(name) || visit->visitor(visit->context, name);
}

static bool list(struct object_store *store, struct job *job, object_visitor *visit, void *context)
{
    return list_files(own(store), job, visit_object, &(struct visit){visit, context});
}

static enum object_result open_file(const struct folder_store *self, struct job *job,
                                    const char *name, int *fd)
{
    *fd = openat(self->dir.fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (*fd >= 0)
        return OBJECT_DONE;
    return errno == ENOENT ? OBJECT_ABSENT : fail(self, job, name, "open");
}

static enum object_result read_file(const struct folder_store *self, struct job *job,
                                    const char *name, int fd, uint8_t *data, size_t size,
                                    uint64_t offset)
{
    size_t got;
    if (fd_read_at(fd, data, size, offset, &got))
        memset(data + got, 0, size - got);
    else if (errno == EIO)
        (void)fd_read_around_errors(fd, data, size, offset);
    else
        return errno == ESTALE ? OBJECT_ABSENT : fail(self, job, name, "read");
    return OBJECT_DONE;
}

static enum object_result read_range(struct object_store *store, struct job *job, const char *name,
                                     void *data, size_t size, uint64_t offset)
{
    int fd;
    enum object_result result = open_file(own(store), job, name, &fd);
    if (result == OBJECT_DONE)
        result = read_file(own(store), job, name, fd, data, size, offset);
    fd_drop(fd);
    return result;
}

static struct object_tag tag_of(struct bytes content)
{
    struct object_tag tag;
    snprintf(tag.text, sizeof tag.text, "%" PRIx64, hash_bytes(content.data, content.size));
    return tag;
}

static enum object_result read_whole(const struct folder_store *self, struct job *job,
                                     const char *name, int fd, size_t most, struct buffer *content)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return fail(self, job, name, "read");
    errno = EFBIG;
    if ((uint64_t)status.st_size > most)
        return fail(self, job, name, "read");
    if (!buffer_extend(content, (size_t)status.st_size))
        return fail(self, job, name, "hold");
    return read_file(self, job, name, fd, content->data, content->size, 0);
}

static enum object_result get(struct object_store *store, struct job *job, const char *name,
                              size_t most, struct buffer *content, struct object_tag *tag)
{
    int fd;
    buffer_clear(content);
    enum object_result result = open_file(own(store), job, name, &fd);
    if (result == OBJECT_DONE)
        result = read_whole(own(store), job, name, fd, most, content);
    fd_drop(fd);
    if (tag && result == OBJECT_DONE)
        *tag = tag_of(bytes_of(content));
    else if (tag)
        *tag = (struct object_tag){0};
    return result;
}

static bool write_file(int fd, struct bytes content)
{
    return fd_write(fd, content.data, content.size) && fd_sync(fd);
}

static bool put(struct object_store *store, struct job *job, const char *name, struct bytes content)
{
    const struct folder_store *self = own(store);
    struct temp_file temp;
    bool is_put = temp_file_open(&temp, &self->dir, self->mode, self->mode);
    temp.is_durable = true;
    is_put = is_put && write_file(temp.fd, content);
    is_put = is_put && temp_file_publish(&temp, &self->dir, name, false);
    temp_file_discard(&temp, &self->dir);
    return (is_put && sync_names(self, ".")) || job_fail_errno(job, errno, store->name, "write");
}

struct rivals {
    const struct folder_store *store;
    struct job *job;
    const char *own_name;
};

static bool remove_rival(void *context, const char *name)
{
    const struct rivals *rivals = context;
    if (!is_next_name(name) || strcmp(name, rivals->own_name) == 0)
        return true;
    return unlinkat(rivals->store->dir.fd, name, 0) == 0 || errno == ENOENT ||
           fail(rivals->store, rivals->job, name, "remove") != OBJECT_FAILED;
}

/* SMB refuses while a reader has the old file open. */
static bool rename_patiently(const struct folder_store *self, const char *from, const char *to)
{
    for (int tries = 1; renameat(self->dir.fd, from, self->dir.fd, to) != 0; tries++) {
        if ((errno != EACCES && errno != EBUSY) || tries == RENAME_TRIES)
            return false;
        poll(NULL, 0, RENAME_WAIT_MS);
    }
    return true;
}

/* This needs no lock. Of two writers, the later to write its next file removes the other's before
 * it compares. So either the other's rename fails, or the comparison shows it. */
static enum object_result rename_if_unchanged(struct folder_store *self, struct job *job,
                                              const char *next, const char *name,
                                              const struct object_tag *tag)
{
    if (!list_files(self, job, remove_rival, &(struct rivals){self, job, next}))
        return OBJECT_FAILED;
    struct buffer content = {0};
    struct object_tag found;
    const enum object_result result = get(&self->store, job, name, INT32_MAX, &content, &found);
    buffer_free(&content);
    if (result == OBJECT_FAILED)
        return result;
    if (strcmp(found.text, tag->text) != 0)
        return OBJECT_CHANGED;
    if (!rename_patiently(self, next, name))
        return errno == ENOENT ? OBJECT_CHANGED : fail(self, job, name, "replace");
    return sync_names(self, ".") ? OBJECT_DONE : fail(self, job, "", "sync");
}

static bool write_next(const struct folder_store *self, const char *next, struct bytes content)
{
    const int fd = openat(self->dir.fd, next, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, self->mode);
    if (fd >= 0 && write_file(fd, content))
        return close(fd) == 0;
    fd_drop(fd);
    return false;
}

static enum object_result replace(struct object_store *store, struct job *job, const char *name,
                                  struct bytes content, struct object_tag *tag)
{
    struct folder_store *self = own(store);
    char next[sizeof NEXT_PREFIX + 16];
    snprintf(next, sizeof next, NEXT_PREFIX "%016" PRIx64, random_seed());
    const enum object_result result = write_next(self, next, content)
                                          ? rename_if_unchanged(self, job, next, name, tag)
                                          : fail(self, job, "", "write");
    if (result == OBJECT_DONE)
        *tag = tag_of(content);
    else
        (void)unlinkat(self->dir.fd, next, 0);
    return result;
}

static bool remove_file(struct object_store *store, struct job *job, const char *name)
{
    const struct folder_store *self = own(store);
    return unlinkat(self->dir.fd, name, 0) == 0 || errno == ENOENT ||
           fail(self, job, name, "remove") != OBJECT_FAILED;
}

/* A writer that was killed leaves one where a file cannot do without a name. */
static bool remove_if_temporary(void *context, const char *name)
{
    const struct folder_store *self = context;
    if (is_temporary_name(name))
        (void)unlinkat(self->dir.fd, name, 0);
    return true;
}

static bool lock(struct object_store *store, struct job *job)
{
    struct folder_store *self = own(store);
    self->lock = archive_reserve_name(job, store->name);
    return !job_failed(job) && list_files(self, job, remove_if_temporary, self);
}

static uint64_t room(struct object_store *store)
{
    return fd_free_space(own(store)->dir.fd);
}

static void close_store(struct object_store *store)
{
    struct folder_store *self = own(store);
    if (self->was_made)
        (void)rmdir(store->name);
    fd_drop(self->lock);
    dir_close(&self->dir);
    root_close(&self->root);
    buffer_free(&self->name);
    free(self);
}

/* A folder that this did not make may be open to all by chance, so its files are private unless
 * it passes its group on to them. */
static mode_t mode_for_files(mode_t folder)
{
    const bool is_shared = (folder & S_ISGID) && (folder & S_IRGRP);
    return S_IRUSR | S_IWUSR | (is_shared ? S_IRGRP : 0);
}

static bool enter(struct folder_store *self, struct job *job, enum folder_making making)
{
    const char *path = self->store.name;
    if (making == FOLDER_MAY_BE_MADE) {
        self->was_made = mkdir(path, S_IRWXU) == 0;
        if (!self->was_made && errno != EEXIST)
            return job_fail_errno(job, errno, path, "create");
    }
    self->dir.root = &self->root;
    if (!root_open(&self->root, path, false) || !dir_enter(&self->dir, "", 0))
        return job_fail_errno(job, errno, path, "open");
    self->mode = mode_for_files(self->dir.folder.mode);
    return !self->was_made || sync_names(self, "..") || job_fail_errno(job, errno, path, "create");
}

struct object_store *folder_store_open(struct job *job, const char *path, enum folder_making making)
{
    struct folder_store *self = job_alloc(job, sizeof *self);
    if (!self)
        return NULL;
    *self = (struct folder_store){.store = {.list = list,
                                            .get = get,
                                            .read = read_range,
                                            .put = put,
                                            .replace = replace,
                                            .remove = remove_file,
                                            .lock = lock,
                                            .room = room,
                                            .close = close_store},
                                  .root.fd = -1,
                                  .lock = -1};
    const size_t length = strlen(path);
    buffer_set_text(&self->name, path, length);
    if (length > 0 && path[length - 1] != '/')
        buffer_append_text(&self->name, "/", 1);
    self->store.name = buffer_text(&self->name);
    if (self->name.failed ? job_no_memory(job) : enter(self, job, making))
        return &self->store;
    close_store(&self->store);
    return NULL;
}
