/* cpio's hard links. Each name of a file is a member of its own, and the content may come with the
 * last of them, with the first or with all. harc needs the content first, and then the links. */
#ifndef FOREIGN_READ_CPIO_LINKS_H
#define FOREIGN_READ_CPIO_LINKS_H

#include "base/buffer.h"
#include "base/entry.h"
#include "base/job.h"
#include "base/table.h"

/* Zeroed, it is empty. */
struct cpio_links {
    struct table by_first_name;
    struct buffer inodes;
    struct arena arena;
    struct waiting_name *released;
    size_t flushed;
};

/* Takes a member that has several names. `first_name` is the `stored_name` of the first of them to
 * come, and NULL for that one. True if the entry is to be given now, perhaps changed to a hard
 * link. False if it waits for its content, or if the job failed. */
bool cpio_links_add(struct cpio_links *links, struct job *job, harc_entry *entry,
                    const char *stored_name, const char *first_name);

/* An entry that no longer waits, or NULL. With `at_end`, those of empty files come too. */
const harc_entry *cpio_links_release(struct cpio_links *links, bool at_end);

void cpio_links_free(struct cpio_links *links);

#endif
