/* Makes a restore on many threads end as one on a single thread would. An entry that depends on an
 * earlier one, by sharing its name, lying beneath it or linking to it, waits for its commit. */
#ifndef DISK_RESTORE_ORDER_H
#define DISK_RESTORE_ORDER_H

#include "base/batch.h"
#include "base/table.h"

/* Zeroed, it is empty. Admission and commits use a table each, and so need no lock. */
struct order {
    struct table names;
    struct table failures; /* Names whose latest entry was not restored. */
};

struct dependency {
    bool waits;
    bool repeats;    /* An earlier entry had the name. */
    bool link_known; /* A hard link names the latest entry that had its target's name. */
};

/* For each entry, in order, with paths that are relative and free of "..". Both return false if
 * memory runs out. */
bool order_admit(struct order *order, const harc_entry *entry, uint64_t number,
                 uint64_t link_number, struct dependency *dependency);
bool order_commit(struct order *order, const char *path, const struct dependency *dependency,
                  bool restored);

/* These two are for an entry that waited, just before its order_commit(). */

/* Whether what stands at its path is from an earlier entry. */
bool order_owns(const struct order *order, const char *path, const struct dependency *dependency);

/* Whether the entry that a hard link names stands under its name. */
bool order_may_link(const struct order *order, const char *target,
                    const struct dependency *dependency);

void order_free(struct order *order);

#endif
