/* Makes things so that their names never show them half-made. Failures leave their cause in errno,
 * where EEXIST means that the name is taken. */
#ifndef DISK_DRAFT_H
#define DISK_DRAFT_H

#include "disk/cursor.h"

enum { TEMPORARY_NAME_SIZE = 32 };

/* A file that is being written. Zeroed, there is none. Every call on one takes a cursor in the same
 * folder. */
struct draft {
    bool is_open;
    int fd; /* Readable too: a zip repeats hard-linked members from what it has written. */
    char name[TEMPORARY_NAME_SIZE]; /* Empty where the file system can do without. */
};

/* A file that needs a name, and so can be opened by others, starts with `visible_mode`. */
bool draft_open(struct draft *draft, const struct cursor *folder, mode_t mode, mode_t visible_mode);

/* Closes the file and gives it its name. After EEXIST another name may be tried. */
bool draft_publish(struct draft *draft, const struct cursor *folder, const char *name,
                   bool replace);

/* Removes the file unless it was published. It keeps errno. */
void draft_discard(struct draft *draft, const struct cursor *folder);

/* Something that one call makes whole: a link, a FIFO or a device. `make` is like that call. */
struct maker {
    int (*make)(const void *context, int folder, const char *name);
    const void *context;
};

/* With `replace`, what has the name gives way in one step, unless it is a folder with contents. */
bool draft_make(const struct maker *maker, const struct cursor *folder, const char *name,
                bool replace);

#endif
