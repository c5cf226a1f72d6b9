/* cpio's hard links. Each name of a file is a member of its own, and the content may come with the
 * last of them, with the first or with all. harc needs the content first, and then the links. */
#ifndef FOREIGN_READ_INODES_H
#define FOREIGN_READ_INODES_H

#include "base/buffer.h"
#include "base/entry.h"
#include "base/table.h"

/* Zeroed, it is empty. */
struct inodes {
    struct table by_first_name;
    struct buffer inodes;
    struct arena arena;
    struct waiting_name *released;
    size_t flushed;
};

enum inode_verdict { INODE_GIVE, INODE_WAIT, INODE_NO_MEMORY };

/* Takes a member that has several names. `first_name` is NULL for the first of them to come. The
 * entry is to be given now, perhaps changed to a hard link, or it waits for its content. */
enum inode_verdict inodes_add(struct inodes *inodes, harc_entry *entry, const char *first_name);

/* An entry that no longer waits, or NULL. With `at_end`, those of empty files come too. */
const harc_entry *inodes_release(struct inodes *inodes, bool at_end);

void inodes_free(struct inodes *inodes);

#endif
