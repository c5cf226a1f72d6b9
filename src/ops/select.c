/* The filter that applies a harc_selection. */
#include "ops/select.h"

#include <inttypes.h>
#include <string.h>

static bool is_selected(const struct selector *selector, const char *path, bool mark)
{
    return patterns_match(&selector->patterns, path, mark) &&
           !globs_match(&selector->excludes, path);
}

static bool wants(void *selector, const char *path)
{
    return is_selected(selector, path, true);
}

static bool is_above_selection(void *context, const char *folder)
{
    const struct selector *selector = context;
    return patterns_may_match_beneath(&selector->patterns, folder);
}

/* The path that an entry gets, or NULL if it is left out. */
static const char *new_path(struct selector *selector, const struct item *item)
{
    const harc_entry *entry = &item->entry;
    if (!is_selected(selector, entry->path,
                     item->state != ITEM_WITHDRAWN || selector->finds_withdrawn))
        return NULL;
    const char *path = path_strip(entry->path, selector->selection.strip_components);
    if (!path && entry->type != HARC_DIRECTORY && !selector->noted_stripped) {
        selector->noted_stripped = true;
        job_note(selector->job, entry->path,
                 "left out, with any others like it: --strip-components leaves it no name");
    }
    return path;
}

static struct deferred_link *find_deferred(const struct selector *selector,
                                           const struct table *table, const void *key, size_t size)
{
    const uint64_t place = table_get(table, key, size);
    return place ? &BUFFER_ITEMS(&selector->deferred_links, struct deferred_link)[place - 1] : NULL;
}

/* The new path of a hard link's target, or NULL if the sink will not find that entry there. */
static const char *new_link(const struct selector *selector, const struct item *item)
{
    const size_t strip = selector->selection.strip_components;
    const char *link = item->entry.link;
    if (!is_selected(selector, link, false))
        return NULL;
    link = path_strip(link, strip);
    if (!link || !selector->request.content)
        return link;
    /* Stripping can give a later entry the target's name. */
    const uint64_t target = item->link_number;
    if (strip > 0 && table_get(&selector->number_by_path, link, strlen(link)) != target)
        return NULL;
    const bool target_is_deferred =
        table_get(&selector->deferred_by_number, &target, sizeof target);
    return target_is_deferred ? NULL : link;
}

/* Notes that the item's path now belongs to it, and no longer to an earlier entry. False if memory
 * runs out. */
static bool record_name(struct selector *selector, const struct item *item)
{
    const char *path = item->entry.path;
    const size_t length = strlen(path);
    struct deferred_link *earlier =
        find_deferred(selector, &selector->deferred_by_path, path, length);
    if (earlier)
        earlier->superseded = true;
    if (selector->selection.strip_components == 0)
        return true;
    const bool matters_to_links =
        item->linkable || table_get(&selector->number_by_path, path, length);
    if (!matters_to_links)
        return true;
    return table_set(&selector->number_by_path, path, length, item->number);
}

/* False if memory runs out. */
static bool defer_link(struct selector *selector, struct item *item)
{
    struct deferred_link deferred = {.entry = item->entry, .target = item->link_number};
    /* A link to a deferred link goes straight to that one's target. */
    const struct deferred_link *between = find_deferred(selector, &selector->deferred_by_number,
                                                        &deferred.target, sizeof deferred.target);
    if (between) {
        deferred.entry.link = between->entry.link;
        deferred.target = between->target;
    }
    item->use = ITEM_SKIPPED;
    if (!entry_detach(&deferred.entry, &selector->arena))
        return false;
    if (!buffer_append(&selector->deferred_links, &deferred, sizeof deferred))
        return false;
    const uint64_t place = BUFFER_COUNT(&selector->deferred_links, struct deferred_link);
    if (!table_set(&selector->deferred_by_number, &item->number, sizeof item->number, place))
        return false;
    return table_set(&selector->deferred_by_path, item->entry.path, strlen(item->entry.path),
                     place);
}

/* A folder that the sink may have to make keeps its part, under its new path. */
static void leave_out(struct selector *selector, struct item *item)
{
    harc_entry *entry = &item->entry;
    item->use = ITEM_SKIPPED;
    if (!selector->request.wants_folder || entry->type != HARC_DIRECTORY ||
        item->state != ITEM_SOUND)
        return;
    const char *path = path_strip(entry->path, selector->selection.strip_components);
    if (!path || !is_above_selection(selector, entry->path))
        return;
    entry->path = path;
    item->is_above_selection = true;
}

/* False if memory runs out. */
static bool select_item(struct selector *selector, struct item *item)
{
    harc_entry *entry = &item->entry;
    const char *path = new_path(selector, item);
    if (!path) {
        leave_out(selector, item);
        return true;
    }
    entry->path = path;
    const bool is_link = entry->type == HARC_HARDLINK && item->state == ITEM_SOUND;
    const char *link = is_link ? new_link(selector, item) : NULL;
    if (link)
        entry->link = link;
    if (!selector->request.content || !item->first || item->state == ITEM_WITHDRAWN)
        return true;
    if (!record_name(selector, item))
        return false;
    return is_link && !link ? defer_link(selector, item) : true;
}

bool selector_count_size(struct selector *selector, const struct item *item)
{
    const uint64_t limit = selector->selection.max_size;
    if (limit == 0 || item->use == ITEM_SKIPPED || item->entry.type != HARC_FILE)
        return true;
    const uint64_t left = limit - selector->size;
    if (item->span > left || (item->first && !item->size_unknown && item->entry.size > left))
        return job_fail(
            selector->job, HARC_OVER_LIMIT, item->entry.path,
            "with this file the contents pass the limit of %" PRIu64 " bytes (--max-size)", limit);
    selector->size += item->span;
    return true;
}

static void apply(struct filter *filter, struct batch *batch)
{
    struct selector *selector = (struct selector *)filter;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED)
            continue;
        if (!select_item(selector, item)) {
            job_no_memory(selector->job);
            return;
        }
        if (!selector_count_size(selector, item))
            return;
    }
}

bool selector_init(struct selector *selector, struct job *job, const harc_selection *selection,
                   bool content, bool exact)
{
    *selector = (struct selector){.filter = {apply}, .job = job, .request = {.content = content}};
    selector->request.wants = wants;
    selector->request.wants_context = selector;
    const harc_selection *own = &selector->selection;
    if (!take_struct(job, &selector->selection, sizeof *own, selection, "harc_selection"))
        return false;
    if (!check_flags(job, own->flags, HARC_SELECT_NO_WILDCARDS))
        return false;
    const enum matching matching = exact                                   ? MATCH_ENTRIES
                                   : own->flags & HARC_SELECT_NO_WILDCARDS ? MATCH_PATHS
                                                                           : MATCH_GLOBS;
    if (!patterns_init(&selector->patterns, &selector->arena, own->patterns, own->pattern_count,
                       matching, &selector->request))
        return job_no_memory(job);
    if (!globs_init(&selector->excludes, &selector->arena, own->excludes, own->exclude_count))
        return job_no_memory(job);
    return true;
}

void selector_keep_folders_above(struct selector *selector)
{
    if (selector->patterns.count > 0)
        selector->request.wants_folder = is_above_selection;
}

void selector_free(struct selector *selector)
{
    patterns_free(&selector->patterns);
    table_free(&selector->number_by_path);
    table_free(&selector->deferred_by_number);
    table_free(&selector->deferred_by_path);
    buffer_free(&selector->deferred_links);
    arena_free(&selector->arena);
}
