/* Hard links, as each format needs them. tar names the earlier entry. zip and 7z repeat its
 * content. cpio states the number of names with each, so entries that may get more wait until the
 * end. */
#ifndef FOREIGN_WRITE_LINKS_H
#define FOREIGN_WRITE_LINKS_H

#include "base/table.h"
#include "formats/foreign/write/stash.h"

/* Start with the writer. Zeroed, it may be freed. */
struct links {
    struct foreign_writer *writer;
    struct table targets; /* By path, each one's number in the stash; in a tar, just 1. */
    struct table waiting; /* In a cpio, by path: the number in the stash of the name itself. */
    struct stash stash;
};

void links_free(struct links *links);

/* Whether a linkable entry must be in the stash, and whether its content must. */
bool links_need_entry(const struct links *links);
bool links_need_content(const struct links *links);

/* Whether only links_finish() writes it. */
bool links_defer(const struct links *links);

/* Makes the entry that was written last, or put in the stash last, the one that `path` names.
 * After links_forget() the path names none. Both return false if the job failed. */
bool links_record(struct links *links, const char *path, bool linkable);
bool links_forget(struct links *links, const char *path);

/* False if the job failed, or the link was reported and left out. */
bool links_write(struct links *links, const harc_entry *link);

bool links_finish(struct links *links);

#endif
