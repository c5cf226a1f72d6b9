/* Holds one folder open at a time, so that a name in it is reached by one short lookup however long
 * its path is. Failures leave their cause in errno. */
#ifndef DISK_DIR_HANDLE_H
#define DISK_DIR_HANDLE_H

#include "base/buffer.h"
#include "base/job.h"

#include <limits.h>
#include <sys/stat.h>

struct identity {
    uint64_t device;
    uint64_t inode;
};

static inline struct identity identity_of(const struct stat *status)
{
    return (struct identity){status->st_dev, status->st_ino};
}

static inline bool identity_equal(struct identity a, struct identity b)
{
    return a.device == b.device && a.inode == b.inode;
}

/* What a walk remembers of a folder, to know it when it enters it again. */
struct known_folder {
    struct identity identity;
    uint32_t mode;
    uint32_t uid;
    uint32_t gid;
    size_t symlinks_end; /* Its path may lead through symlinks only within this many bytes. */
};

static inline struct known_folder known_folder_of(const struct stat *status, size_t symlinks_end)
{
    return (struct known_folder){identity_of(status), status->st_mode, status->st_uid,
                                 status->st_gid, symlinks_end};
}

/* Where paths start. */
struct root {
    int fd;
    const char *name;
    bool confined; /* Paths follow no symlink, which fails with ELOOP. They must not hold "..". */
    bool has_proc; /* /proc/self/fd names descriptors. */
};

/* A NULL `directory` is the current one. root_close() is due even if this fails. */
bool root_open(struct root *root, const char *directory, bool confined);

/* Opens a confined root, after making it and the folders above it if need be. */
bool root_make_and_open(struct root *root, const char *directory);

void root_close(struct root *root);

/* Start from {.root = root}. It serves one thread at a time. */
struct dir_handle {
    const struct root *root;
    bool is_open;
    int fd;
    struct known_folder folder; /* Set only if the root is not confined. */
    struct buffer path;
    bool lacks_openat2;
};

/* Enters the folder named by the first `length` bytes of a clean path. 0 bytes name the root. */
bool dir_enter(struct dir_handle *dir, const char *path, size_t length);

/* The same for a root that is not confined. It fails with ENOENT if another folder, or a symlink,
 * has taken the place of the known one. */
bool dir_enter_known(struct dir_handle *dir, const char *path, size_t length,
                     const struct known_folder *known);

/* Enters the folder that holds `path`, and returns the name in it, or NULL. */
const char *dir_enter_parent(struct dir_handle *dir, const char *path);

/* A path to `name` in the handle's folder, for the calls that take no folder descriptor. */
bool dir_path_to(const struct dir_handle *dir, const char *name, char path[PATH_MAX]);

/* The handle may be used again. */
void dir_close(struct dir_handle *dir);

/* One handle for each of the job's workers, whose number is first lowered to what the limit on open
 * files allows. Zeroed, it is empty. */
struct dir_handles {
    struct dir_handle *each;
    size_t count;
};

/* False once it has failed the job. */
bool dir_handles_init(struct dir_handles *handles, struct job *job, const struct root *root);
void dir_handles_free(struct dir_handles *handles);

#endif
