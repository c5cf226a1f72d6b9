/* The filter that applies a harc_selection. */
#include "ops/select.h"

#include <inttypes.h>
#include <string.h>

static bool is_selected(const struct selector *selector, const char *path, bool mark)
{
    return patterns_match(&selector->patterns, path, mark) &&
           !globs_match(&selector->excludes, path);
}

/* The path that an entry gets, or NULL. */
static const char *new_path(struct selector *selector, const struct item *item)
{
    const harc_entry *entry = &item->entry;
    if (!is_selected(selector, entry->path, item->state != ITEM_WITHDRAWN))
        return NULL;
    const char *path = path_strip(entry->path, selector->selection.strip_components);
    if (!path && entry->type != HARC_DIRECTORY && !selector->noted_stripped) {
        selector->noted_stripped = true;
        job_note(selector->job, entry->path,
                 "left out, with any others like it: --strip-components leaves it no name");
    }
    return path;
}

static struct orphan *find_orphan(const struct selector *selector, const struct table *table,
                                  const void *key, size_t size)
{
    const uint64_t place = table_get(table, key, size);
    return place ? &BUFFER_ITEMS(&selector->orphans, struct orphan)[place - 1] : NULL;
}

/* The new path of a hard link's target, or NULL if the sink will not find that entry there. */
static const char *new_link(const struct selector *selector, const struct item *item)
{
    const size_t strip = selector->selection.strip_components;
    const char *link = item->entry.link;
    if (!is_selected(selector, link, false) || !(link = path_strip(link, strip)))
        return NULL;
    if (!selector->request.content)
        return link;
    const uint64_t target = item->link_number;
    const bool displaced = strip > 0 && table_get(&selector->holders, link, strlen(link)) != target;
    return displaced || table_get(&selector->orphans_by_number, &target, sizeof target) ? NULL
                                                                                        : link;
}

static bool take_name(struct selector *selector, const struct item *item)
{
    const char *path = item->entry.path;
    const size_t length = strlen(path);
    struct orphan *earlier = find_orphan(selector, &selector->orphans_by_path, path, length);
    if (earlier)
        earlier->superseded = true;
    return selector->selection.strip_components == 0 ||
           !(item->linkable || table_get(&selector->holders, path, length)) ||
           table_set(&selector->holders, path, length, item->number);
}

static bool add_orphan(struct selector *selector, struct item *item)
{
    struct orphan orphan = {.entry = item->entry, .target = item->link_number};
    const struct orphan *between =
        find_orphan(selector, &selector->orphans_by_number, &orphan.target, sizeof orphan.target);
    if (between) {
        orphan.entry.link = between->entry.link;
        orphan.target = between->target;
    }
    const uint64_t place = BUFFER_COUNT(&selector->orphans, struct orphan) + 1;
    item->use = ITEM_SKIPPED;
    return entry_detach(&orphan.entry, &selector->arena) &&
           buffer_append(&selector->orphans, &orphan, sizeof orphan) &&
           table_set(&selector->orphans_by_number, &item->number, sizeof item->number, place) &&
           table_set(&selector->orphans_by_path, item->entry.path, strlen(item->entry.path), place);
}

/* False if memory runs out. */
static bool select_item(struct selector *selector, struct item *item)
{
    harc_entry *entry = &item->entry;
    const char *path = new_path(selector, item);
    if (!path) {
        item->use = ITEM_SKIPPED;
        return true;
    }
    entry->path = path;
    const bool is_link = entry->type == HARC_HARDLINK && item->state == ITEM_SOUND;
    const char *link = is_link ? new_link(selector, item) : NULL;
    if (link)
        entry->link = link;
    if (!selector->request.content || !item->first || item->state == ITEM_WITHDRAWN)
        return true;
    return take_name(selector, item) && (!is_link || link || add_orphan(selector, item));
}

bool selector_weigh(struct selector *selector, const struct item *item)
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
        if (!(select_item(selector, item) || job_no_memory(selector->job)) ||
            !selector_weigh(selector, item))
            return;
    }
}

bool selector_init(struct selector *selector, struct job *job, const harc_selection *selection,
                   bool content, bool exact)
{
    *selector = (struct selector){.filter = {apply}, .job = job, .request = {.content = content}};
    const harc_selection *own = &selector->selection;
    if (!take_struct(job, &selector->selection, sizeof *own, selection, "harc_selection") ||
        !check_flags(job, own->flags, HARC_SELECT_NO_WILDCARDS))
        return false;
    const enum matching matching = exact                                   ? MATCH_ENTRIES
                                   : own->flags & HARC_SELECT_NO_WILDCARDS ? MATCH_PATHS
                                                                           : MATCH_GLOBS;
    return (patterns_init(&selector->patterns, &selector->arena, own->patterns, own->pattern_count,
                          matching, &selector->request) &&
            globs_init(&selector->excludes, &selector->arena, own->excludes, own->exclude_count)) ||
           job_no_memory(job);
}

void selector_free(struct selector *selector)
{
    patterns_free(&selector->patterns);
    table_free(&selector->holders);
    table_free(&selector->orphans_by_number);
    table_free(&selector->orphans_by_path);
    buffer_free(&selector->orphans);
    arena_free(&selector->arena);
}
