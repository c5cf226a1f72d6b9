/* Decides which items of a source go into a container, and numbers their entries. */
#ifndef HARC_ADMISSION_H
#define HARC_ADMISSION_H

#include "base/table.h"
#include "formats/harc/fields/group.h"

/* Zeroed, it has seen no item. */
struct admission {
    uint64_t entries;
    bool is_taking;         /* The entry that is being admitted goes in. */
    struct table linkables; /* Their numbers, by path. */
};

/* Whether the item gets a record, which then has its numbers and its item. It sees the items in
 * order, before they are loaded. One that is lost later is recorded as withdrawn. */
bool admit_item(struct admission *admission, struct job *job, struct item *item,
                struct record *record);

/* Loses a loaded item that a reader would refuse. */
void lose_if_unfit(struct item *item);

void admission_free(struct admission *admission);

#endif
