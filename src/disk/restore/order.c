/* Decides which entries of a restore must wait for those before them. */
#include "disk/restore/order.h"

#include "base/path.h"

#include <string.h>

/* What `names` holds: a folder that entries may be put in at any time, a folder beneath some other
 * kind of name, or ENTRY plus the number of the latest entry. */
enum { READY_FOLDER = 1, WAITING_FOLDER = 2, ENTRY = 3 };

/* What `failures` holds: the name is not this run's at all, or is still an earlier entry's. */
enum { FOREIGN = 1, STALE = 2 };

static size_t shorten(const char *path, size_t length)
{
    while (length > 0 && path[--length] != '/')
        continue;
    return length;
}

/* Enters the folders above `path` that are new. */
static bool admit_parents(struct order *order, const char *path, bool *ready)
{
    const size_t parent = path_parent_length(path);
    size_t known = parent;
    uint64_t state = READY_FOLDER;
    while (known > 0 && !(state = table_get(&order->names, path, known)))
        known = shorten(path, known);
    *ready = known == 0 || state == READY_FOLDER;
    for (size_t length = parent; length > known; length = shorten(path, length))
        if (!table_set(&order->names, path, length, *ready ? READY_FOLDER : WAITING_FOLDER))
            return false;
    return true;
}

bool order_admit(struct order *order, const harc_entry *entry, uint64_t number,
                 uint64_t link_number, struct dependency *dependency)
{
    *dependency = (struct dependency){0};
    if (entry->type == HARC_HARDLINK) {
        const uint64_t target = table_get(&order->names, entry->link, strlen(entry->link));
        dependency->link_known =
            target >= ENTRY && (link_number == 0 || target - ENTRY == link_number);
    }
    bool ready;
    if (!admit_parents(order, entry->path, &ready))
        return false;
    const size_t length = strlen(entry->path);
    const uint64_t before = table_get(&order->names, entry->path, length);
    const bool is_folder = entry->type == HARC_DIRECTORY;
    dependency->repeats = before >= ENTRY;
    dependency->waits = !ready || entry->type == HARC_HARDLINK ||
                        (before != 0 && !(is_folder && before == READY_FOLDER));
    const uint64_t bounded = number < UINT64_MAX - ENTRY ? number : 0;
    return table_set(&order->names, entry->path, length,
                     is_folder && !dependency->waits ? READY_FOLDER : ENTRY + bounded);
}

static uint64_t failure_of(const struct order *order, const char *path)
{
    return table_get(&order->failures, path, strlen(path));
}

bool order_owns(const struct order *order, const char *path, const struct dependency *dependency)
{
    return dependency->repeats && failure_of(order, path) != FOREIGN;
}

bool order_may_link(const struct order *order, const char *target,
                    const struct dependency *dependency)
{
    return dependency->link_known && !failure_of(order, target);
}

bool order_commit(struct order *order, const char *path, const struct dependency *dependency,
                  bool restored)
{
    if (restored && (!dependency->waits || !failure_of(order, path)))
        return true;
    const uint64_t state = restored ? 0 : order_owns(order, path, dependency) ? STALE : FOREIGN;
    return table_set(&order->failures, path, strlen(path), state);
}

void order_free(struct order *order)
{
    table_free(&order->names);
    table_free(&order->failures);
}
