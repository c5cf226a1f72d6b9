/* Makes things so that their names never show them half-made. Failures leave their cause in errno,
 * where EEXIST means that the name is taken. */
#ifndef DISK_TEMP_FILE_H
#define DISK_TEMP_FILE_H

#include "disk/dir_handle.h"

enum { TEMPORARY_NAME_SIZE = 32 };

/* A file that is being written. Zeroed, there is none. Every call on one takes a handle in the same
 * folder. */
struct temp_file {
    bool is_open;
    int fd;          /* Readable too: a zip repeats hard-linked members from what it has written. */
    bool is_durable; /* The caller has synced it, and it is to survive a power failure. */
    bool lacks_only_rename;         /* It is whole and closed, under its temporary name. */
    char name[TEMPORARY_NAME_SIZE]; /* Empty where the file system can do without. */
};

/* A file that needs a name, and so can be opened by others, starts with `visible_mode`. */
bool temp_file_open(struct temp_file *temp, const struct dir_handle *folder, mode_t mode,
                    mode_t visible_mode);

/* Closes the file and gives it its name. After EEXIST, or if only the rename is lacking, it may
 * be called again. */
bool temp_file_publish(struct temp_file *temp, const struct dir_handle *folder, const char *name,
                       bool replace);

/* Leaves the file under its temporary name. */
void temp_file_keep(struct temp_file *temp);

/* Removes the file unless it was published. It keeps errno. */
void temp_file_discard(struct temp_file *temp, const struct dir_handle *folder);

/* Learns what the umask, or the folder's default ACL, leaves of `mode` for a new file. */
bool temp_file_try_mode(const struct dir_handle *folder, mode_t mode, mode_t *left);

/* Whether a name has the form that these functions give to what is not yet whole. */
bool is_temporary_name(const char *name);

/* Something that one call makes whole: a link, a FIFO or a device. `make` is like that call. */
struct maker {
    int (*make)(const void *context, int folder, const char *name);
    const void *context;
};

/* With `replace`, what has the name gives way in one step, unless it is a folder with contents. */
bool make_atomically(const struct maker *maker, const struct dir_handle *folder, const char *name,
                     bool replace);

#endif
