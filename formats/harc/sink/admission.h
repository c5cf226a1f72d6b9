/* Decides which items of a source go into a container. */
#ifndef HARC_ADMISSION_H
#define HARC_ADMISSION_H

#include "base/table.h"
#include "formats/harc/fields/group.h"

/* Zeroed, it has seen no item. */
struct admission {
    bool awaits_piece;      /* The last item went in, and its file goes on. */
    struct table linkables; /* By path: whether the entry is stored or withdrawn. */
};

/* Whether the item gets a record. It sees the loaded items in order, and loses those that a reader
 * would refuse. `was_stored` tells how the item stood before it was loaded: one that has been lost
 * since is recorded as withdrawn. */
bool admit_item(struct admission *admission, struct job *job, struct item *item, bool was_stored);

#endif
