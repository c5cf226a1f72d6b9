/* Resolves the names of a merge. An entry's serial is its number counted through all inputs. */
#include "formats/harc/copy/names.h"

#include "text/path.h"

#include <string.h>

enum kind { KIND_WITHDRAWN, KIND_FOLDER, KIND_HARD_LINK, KIND_OTHER };

struct named_entry {
    const char *path;
    const harc_entry *folder; /* NULL, or the metadata that a folder of this name has in the end. */
    uint64_t target;          /* For a hard link, the serial of the entry that it leads to. */
    uint64_t number;          /* In the merged archive. */
    enum kind kind;
    bool has_content;
    bool is_kept;
    bool is_renamed;
};

/* Each table gives a serial for a path. */
struct resolver {
    struct names *names;
    struct table last_named;
    struct table last_beneath;
    struct table last_non_folder;
    struct table first_folder;
    bool has_open_file; /* The last entry has more pieces to come. */
};

static struct named_entry *entry_at(const struct names *names, uint64_t serial)
{
    return BUFFER_ITEMS(&names->entries, struct named_entry) + (serial - 1);
}

static uint64_t entry_count(const struct names *names)
{
    return BUFFER_COUNT(&names->entries, struct named_entry);
}

static uint64_t look_up(const struct table *table, const char *path)
{
    const char *name = path_inside(path);
    return table_get(table, name, strlen(name));
}

static enum kind kind_of(const struct item *item)
{
    if (item->state != ITEM_SOUND)
        return KIND_WITHDRAWN;
    if (item->entry.type == HARC_DIRECTORY)
        return KIND_FOLDER;
    return item->entry.type == HARC_HARDLINK ? KIND_HARD_LINK : KIND_OTHER;
}

/* The functions that add to the resolver return false if memory runs out. */
static bool add_entry(struct names *names, const struct merge_input *input, const struct item *item)
{
    struct named_entry entry = {.path = arena_string(&names->arena, item->entry.path),
                                .kind = kind_of(item)};
    if (entry.path)
        entry.path = path_clean(&names->arena, entry.path);
    if (entry.kind == KIND_HARD_LINK) {
        const uint64_t named = input->entries_before + item->link_number;
        const uint64_t further = entry_at(names, named)->target;
        entry.target = further ? further : named;
    }
    return entry.path && buffer_append(&names->entries, &entry, sizeof entry);
}

static bool add_folder(struct resolver *resolver, const char *name, const struct item *item)
{
    struct names *names = resolver->names;
    const uint64_t first = table_get(&resolver->first_folder, name, strlen(name));
    if (!first)
        return table_set(&resolver->first_folder, name, strlen(name), entry_count(names));
    harc_entry *metadata = arena_copy(&names->arena, &item->entry, sizeof item->entry);
    entry_at(names, first)->folder = metadata;
    return metadata && entry_detach(metadata, &names->arena);
}

/* For the last entry, once it has proved to be whole. */
static bool add_name(struct resolver *resolver, const struct item *item)
{
    const uint64_t serial = entry_count(resolver->names);
    const struct named_entry *entry = entry_at(resolver->names, serial);
    const char *name = path_inside(entry->path);
    if (!table_set(&resolver->last_named, name, strlen(name), serial))
        return false;
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/'))
        if (!table_set(&resolver->last_beneath, name, (size_t)(slash - name), serial))
            return false;
    return entry->kind != KIND_FOLDER || add_folder(resolver, name, item);
}

/* For an input that has just been read. Only what holds a name at its end can replace a folder. */
static bool add_non_folders(struct resolver *resolver, const struct merge_input *input)
{
    const struct names *names = resolver->names;
    for (uint64_t serial = input->entries_before + 1; serial <= entry_count(names); serial++) {
        const struct named_entry *entry = entry_at(names, serial);
        const char *name = path_inside(entry->path);
        if (entry->kind == KIND_FOLDER || look_up(&resolver->last_named, name) != serial)
            continue;
        if (!table_set(&resolver->last_non_folder, name, strlen(name), serial))
            return false;
    }
    return true;
}

static bool add_item(struct resolver *resolver, const struct merge_input *input,
                     const struct item *item)
{
    struct names *names = resolver->names;
    if (item->first && !add_entry(names, input, item))
        return false;
    struct named_entry *entry = entry_at(names, entry_count(names));
    if (item->length > 0)
        entry->has_content = true;
    /* Pieces that follow a file's end mean nothing. */
    if (!item->first && !resolver->has_open_file)
        return true;
    if (item->state != ITEM_SOUND)
        entry->kind = KIND_WITHDRAWN;
    resolver->has_open_file = !item->last && entry->kind != KIND_WITHDRAWN;
    return !item->last || entry->kind == KIND_WITHDRAWN || add_name(resolver, item);
}

static void read_input(struct resolver *resolver, struct job *job, const struct merge_input *input)
{
    struct frame_reader reader = {.archive = &input->container->archive, .job = job};
    struct batch batch = {0};
    struct located located;
    struct merge_place place = {0};
    for (size_t row = 0; row < input->rows.count && job_poll(job); row++) {
        batch_clear(&batch);
        if (!merge_input_read_group(input, &reader, row, &batch, &located))
            break;
        if (!merge_input_check_order(input, row, &batch, &place))
            break;
        for (size_t at = 0; at < batch.count && !job_failed(job); at++)
            if (!add_item(resolver, input, &batch.items[at]))
                job_no_memory(job);
    }
    batch_free(&batch);
    frame_reader_free(&reader);
    if (!job_failed(job) && !add_non_folders(resolver, input))
        job_no_memory(job);
}

/* `input_end` is the last serial of the entry's input. */
static bool keeps_its_name(const struct resolver *resolver, uint64_t serial, uint64_t input_end)
{
    const struct named_entry *entry = entry_at(resolver->names, serial);
    const uint64_t last = look_up(&resolver->last_named, entry->path);
    /* A withdrawn name tells a comparison what the archive lacks. */
    if (entry->kind == KIND_WITHDRAWN)
        return last == 0 || entry->has_content;
    if (last != serial)
        return false;
    if (entry->kind != KIND_FOLDER && look_up(&resolver->last_beneath, entry->path) > input_end)
        return false;
    const char *name = path_inside(entry->path);
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/'))
        if (table_get(&resolver->last_non_folder, name, (size_t)(slash - name)) > input_end)
            return false;
    return true;
}

static void keep_hard_link(const struct names *names, struct named_entry *link)
{
    struct named_entry *target = entry_at(names, link->target);
    if (!target->is_kept && target->kind == KIND_OTHER) {
        target->path = link->path;
        target->is_renamed = true;
    } else {
        link->is_kept = true;
    }
    target->is_kept = true;
}

static void keep(const struct resolver *resolver, struct named_entry *entry)
{
    if (entry->kind == KIND_HARD_LINK)
        keep_hard_link(resolver->names, entry);
    else if (entry->kind == KIND_FOLDER)
        entry_at(resolver->names, look_up(&resolver->first_folder, entry->path))->is_kept = true;
    else
        entry->is_kept = true;
}

static void choose(const struct resolver *resolver, const struct merge_input *input)
{
    const uint64_t end = input->entries_before + input->rows.entries;
    for (uint64_t serial = input->entries_before + 1; serial <= end; serial++)
        if (keeps_its_name(resolver, serial, end))
            keep(resolver, entry_at(resolver->names, serial));
}

static void renumber(struct names *names)
{
    for (uint64_t serial = 1; serial <= entry_count(names); serial++) {
        struct named_entry *entry = entry_at(names, serial);
        if (entry->is_kept)
            entry->number = serial - names->dropped;
        else
            names->dropped++;
        if (!entry->is_kept && entry->has_content)
            names->drops_content = true;
    }
}

bool names_resolve(struct names *names, struct job *job, const struct merge_input *inputs,
                   size_t count)
{
    struct resolver resolver = {.names = names};
    for (size_t at = 0; at < count && !job_failed(job); at++)
        read_input(&resolver, job, &inputs[at]);
    for (size_t at = 0; at < count && !job_failed(job); at++)
        choose(&resolver, &inputs[at]);
    renumber(names);
    table_free(&resolver.last_named);
    table_free(&resolver.last_beneath);
    table_free(&resolver.last_non_folder);
    table_free(&resolver.first_folder);
    return !job_failed(job);
}

enum fate names_apply(const struct names *names, const struct merge_input *input,
                      struct record *record, struct item *item)
{
    if (names->dropped == 0) {
        record->number += input->entries_before;
        record->link_number += input->entries_before;
        return FATE_RENUMBERED;
    }
    const struct named_entry *entry = entry_at(names, input->entries_before + record->number);
    if (!entry->is_kept)
        return FATE_DROPPED;
    record->number = entry->number;
    if (entry->kind == KIND_HARD_LINK) {
        const struct named_entry *target = entry_at(names, entry->target);
        record->link_number = target->number;
        item->entry.link = target->path;
        return FATE_REWRITTEN;
    }
    if (entry->folder)
        item->entry = *entry->folder;
    if (entry->is_renamed)
        item->entry.path = entry->path;
    return entry->folder || entry->is_renamed ? FATE_REWRITTEN : FATE_RENUMBERED;
}

void names_free(struct names *names)
{
    buffer_free(&names->entries);
    arena_free(&names->arena);
}
