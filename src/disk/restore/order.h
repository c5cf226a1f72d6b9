/* Makes a restore on many threads end as one on a single thread would. An entry that depends on an
 * earlier one, by sharing its name, lying beneath it or linking to it, is restored in its commit,
 * which follows the commits of all earlier entries. */
#ifndef DISK_RESTORE_ORDER_H
#define DISK_RESTORE_ORDER_H

#include "base/batch.h"
#include "base/table.h"

/* What stands under a name once an entry of that name has been committed. */
enum name_holder {
    HELD_BY_ENTRY,   /* That entry. A hard link may name it, and a later entry replace it. */
    HELD_BY_ARCHIVE, /* Something else from this archive, which a later entry may replace. */
    HELD_BY_NO_ENTRY /* Nothing, or something that was there before. */
};

/* Zeroed, it is empty. Admission and commits use a table each, and so need no lock. */
struct order {
    struct table names;
    struct table holders; /* Each name's enum name_holder. Most have 0, and are left out. */
};

struct dependency {
    bool waits;      /* The entry is restored in its commit. */
    bool repeats;    /* An earlier entry had the name. */
    bool link_known; /* A hard link names the latest entry that had its target's name. */
};

/* Both are called for each entry, in order, with paths that are relative and free of "..". They
 * return false if memory runs out. */
bool order_admit(struct order *order, const struct item *item, struct dependency *dependency);
bool order_commit(struct order *order, const char *path, const struct dependency *dependency,
                  enum name_holder holder);

/* These two are for an entry that waited, just before its order_commit(). */

/* Whether what stands at its path is from an earlier entry. */
bool order_owns(const struct order *order, const char *path, const struct dependency *dependency);

/* Whether the entry that a hard link names stands under its name. */
bool order_may_link(const struct order *order, const char *target,
                    const struct dependency *dependency);

/* For admission: whether the first `length` bytes of `path` name an entry so far, or a folder above
 * one. 0 bytes name the top. */
bool order_has_met(const struct order *order, const char *path, size_t length);

void order_free(struct order *order);

#endif
