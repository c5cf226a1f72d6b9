/* Judges what already has an entry's name, for a run that keeps what exists. Such a run may be
 * continuing one that was cut short, whose files later entries may link to or replace. */
#ifndef DISK_RESTORE_EXISTING_H
#define DISK_RESTORE_EXISTING_H

#include "disk/restore/folders.h"
#include "disk/restore/place.h"

enum existing {
    EXISTING_UNRELATED,  /* Nothing has the name, or something that is not known to be the entry. */
    EXISTING_SAME,       /* It is the entry in every way that can be compared. */
    EXISTING_TO_COMPARE, /* It is a file that is the entry if it has the entry's content. */
    EXISTING_FROM_EARLIER_RUN /* An earlier run restored it. Its content was not compared. */
};

/* For an entry other than a folder or a hard link. With EXISTING_TO_COMPARE, the caller closes *fd.
 * A symlink, FIFO or device that a killed run left without its metadata gets that now. */
enum existing existing_judge(const struct placement *placement, const struct item *item,
                             enum folder_history parent, int *fd);

/* Whether such a file, which has `size` bytes, has the content of this piece. */
bool existing_has_piece(int fd, uint64_t size, const struct batch *batch, const struct item *item);

/* Whether two unopened nodes agree in type, owner, mode, time and content. */
bool existing_is_copy(const struct node *existing, const struct stat *existing_status,
                      const struct node *written, const struct stat *written_status);

#endif
