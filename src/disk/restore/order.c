/* Decides which entries of a restore must wait for those before them. */
#include "disk/restore/order.h"

#include "text/path.h"

#include <string.h>

/* What `names` holds: a folder that entries may be put in at any time, a folder beneath some other
 * kind of name, or ENTRY plus the number of the latest entry. */
enum { READY_FOLDER = 1, WAITING_FOLDER = 2, ENTRY = 3 };

/* Records the folders above `path` that are new, and says whether entries may go in them now. */
static bool admit_parents(struct order *order, const char *path, bool *ready)
{
    const size_t parent = path_parent_length(path);
    size_t known = parent;
    *ready = true;
    for (; known > 0; known = parent_length_within(path, known)) {
        const uint64_t state = table_get(&order->names, path, known);
        if (state) {
            *ready = state == READY_FOLDER;
            break;
        }
    }
    for (size_t length = parent; length > known; length = parent_length_within(path, length))
        if (!table_set(&order->names, path, length, *ready ? READY_FOLDER : WAITING_FOLDER))
            return false;
    return true;
}

bool order_admit(struct order *order, const struct item *item, struct dependency *dependency)
{
    const harc_entry *entry = &item->entry;
    *dependency = (struct dependency){0};
    if (entry->type == HARC_HARDLINK) {
        const uint64_t target = table_get(&order->names, entry->link, strlen(entry->link));
        dependency->link_known =
            target >= ENTRY && (item->link_number == 0 || target - ENTRY == item->link_number);
    }
    bool parent_is_ready;
    if (!admit_parents(order, entry->path, &parent_is_ready))
        return false;
    const size_t length = strlen(entry->path);
    const uint64_t before = table_get(&order->names, entry->path, length);
    const bool is_folder = entry->type == HARC_DIRECTORY;
    const bool name_is_clear = before == 0 || (is_folder && before == READY_FOLDER);
    dependency->repeats = before >= ENTRY;
    dependency->waits = !parent_is_ready || !name_is_clear || entry->type == HARC_HARDLINK;
    const uint64_t number = item->number < UINT64_MAX - ENTRY ? item->number : 0;
    return table_set(&order->names, entry->path, length,
                     is_folder && !dependency->waits ? READY_FOLDER : ENTRY + number);
}

bool order_has_met(const struct order *order, const char *path, size_t length)
{
    return length == 0 || table_get(&order->names, path, length) != 0;
}

static enum name_holder holder_of(const struct order *order, const char *path)
{
    return (enum name_holder)table_get(&order->holders, path, strlen(path));
}

bool order_owns(const struct order *order, const char *path, const struct dependency *dependency)
{
    return dependency->repeats && holder_of(order, path) != HELD_BY_NO_ENTRY;
}

bool order_may_link(const struct order *order, const char *target,
                    const struct dependency *dependency)
{
    return dependency->link_known && holder_of(order, target) == HELD_BY_ENTRY;
}

bool order_commit(struct order *order, const char *path, const struct dependency *dependency,
                  enum name_holder holder)
{
    if (holder == HELD_BY_NO_ENTRY && order_owns(order, path, dependency))
        holder = HELD_BY_ARCHIVE;
    const enum name_holder before = dependency->waits ? holder_of(order, path) : HELD_BY_ENTRY;
    return holder == before || table_set(&order->holders, path, strlen(path), holder);
}

void order_free(struct order *order)
{
    table_free(&order->names);
    table_free(&order->holders);
}
