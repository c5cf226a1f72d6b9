/* Notes the last entry of each name and beneath it, and judges each entry by those. */
#include "formats/harc/copy/names.h"

#include "text/path.h"

#include <string.h>

/* No input has as many entries: each takes the iterator a step. */
enum { NUMBER_BITS = 40 };

static uint64_t serial_of(const struct names *names, const struct item *item)
{
    return (uint64_t)names->input << NUMBER_BITS | item->number;
}

static uint64_t input_of(uint64_t serial)
{
    return serial >> NUMBER_BITS;
}

/* It lasts until the next call. */
static const char *name_of(struct names *names, const struct item *item)
{
    if (names->scratch.total > 0)
        arena_free(&names->scratch);
    const char *clean = path_clean(&names->scratch, item->entry.path);
    if (!clean)
        job_no_memory(names->job);
    return clean ? path_inside(clean) : "";
}

static uint64_t get(const struct table *table, const char *name)
{
    return table_get(table, name, strlen(name));
}

/* These return false if memory runs out. */

static bool set(struct table *table, const char *name, uint64_t value)
{
    return table_set(table, name, strlen(name), value);
}

static bool add_non_folder(struct names *names, const char *name, uint64_t serial)
{
    const uint64_t last = get(&names->last_non_folder, name);
    if (last != 0 && input_of(last) < names->input && !set(&names->earlier_non_folder, name, last))
        return false;
    return set(&names->last_non_folder, name, serial);
}

static bool add_folder(struct names *names, const char *name, const struct item *item)
{
    const uint64_t non_folder = get(&names->last_non_folder, name);
    if (non_folder != 0 && input_of(non_folder) == names->input &&
        !set(&names->last_non_folder, name, get(&names->earlier_non_folder, name)))
        return false;
    if (get(&names->first_folder, name) == 0)
        return set(&names->first_folder, name, serial_of(names, item));
    harc_entry *entry = arena_copy(&names->arena, &item->entry, sizeof item->entry);
    return entry && entry_detach(entry, &names->arena) &&
           set(&names->last_folder, name, (uintptr_t)entry);
}

static bool add_name(struct names *names, const char *name, const struct item *item)
{
    const uint64_t serial = serial_of(names, item);
    if (!set(&names->last_named, name, serial))
        return false;
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/'))
        if (!table_set(&names->last_beneath, name, (size_t)(slash - name), serial))
            return false;
    return item->entry.type == HARC_DIRECTORY ? add_folder(names, name, item)
                                              : add_non_folder(names, name, serial);
}

bool names_add(struct names *names, const struct item *item)
{
    if (item->entry.type == HARC_HARDLINK)
        names->has_hard_links = true;
    return add_name(names, name_of(names, item), item) || job_no_memory(names->job);
}

/* For the last entry of a name, whose serial this is. */
static bool is_replaced_by_later_input(const struct names *names, const char *name, uint64_t serial)
{
    const bool is_folder = get(&names->last_non_folder, name) != serial;
    if (!is_folder && input_of(get(&names->last_beneath, name)) > input_of(serial))
        return true;
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/'))
        if (input_of(table_get(&names->last_non_folder, name, (size_t)(slash - name))) >
            input_of(serial))
            return true;
    return false;
}

enum entry_fate names_fate_of(void *context, const struct item *item)
{
    struct names *names = context;
    const char *name = name_of(names, item);
    const uint64_t last = get(&names->last_named, name);
    /* No names were added, or only withdrawn entries have this one. Those tell a comparison what
     * the archive lacks. */
    if (last == 0)
        return FATE_STAYS;
    const bool is_folder = get(&names->last_non_folder, name) != last;
    const uint64_t keeper = is_folder ? get(&names->first_folder, name) : last;
    const bool stays =
        keeper == serial_of(names, item) && !is_replaced_by_later_input(names, name, last);
    return stays ? FATE_STAYS : FATE_GOES;
}

void names_edit(void *context, struct item *item)
{
    struct names *names = context;
    const uintptr_t last =
        item->entry.type == HARC_DIRECTORY ? get(&names->last_folder, name_of(names, item)) : 0;
    if (last != 0)
        item->entry = *(const harc_entry *)last;
}

void names_free(struct names *names)
{
    table_free(&names->last_named);
    table_free(&names->last_beneath);
    table_free(&names->last_non_folder);
    table_free(&names->earlier_non_folder);
    table_free(&names->first_folder);
    table_free(&names->last_folder);
    arena_free(&names->arena);
    arena_free(&names->scratch);
}
