/* The filter that applies a harc_selection. */
#include "ops/select.h"

#include <inttypes.h>
#include <string.h>

/* The path that a selected entry gets, or NULL. */
static const char *new_path(const struct selector *selector, const char *path, bool mark)
{
    if (!patterns_match(&selector->patterns, path, mark) || globs_match(&selector->excludes, path))
        return NULL;
    return path_strip(path, selector->selection.strip_components);
}

static bool add_orphan(struct selector *selector, struct item *item)
{
    const char *link = item->entry.link;
    struct orphan orphan = {.entry = item->entry, .target = item->link_number};
    if (orphan.target == 0)
        orphan.target = table_get(&selector->passed, link, strlen(link));
    item->skip = true;
    return entry_detach(&orphan.entry, &selector->arena) &&
           buffer_append(&selector->orphans, &orphan, sizeof orphan);
}

/* False if memory runs out. */
static bool select_item(struct selector *selector, struct item *item)
{
    harc_entry *entry = &item->entry;
    const bool content = selector->request.content;
    const char *path = new_path(selector, entry->path, !item_is_withdrawn(item));
    if (!path) {
        item->skip = true;
        return !content || !item->linkable ||
               table_set(&selector->passed, entry->path, strlen(entry->path), item->number);
    }
    entry->path = path;
    if (entry->type != HARC_HARDLINK || item->fault != HARC_OK)
        return true;
    const char *link = new_path(selector, entry->link, false);
    if (link)
        entry->link = link;
    return link || !content || add_orphan(selector, item);
}

bool selector_weigh(struct selector *selector, const struct item *item)
{
    const uint64_t limit = selector->selection.max_size;
    if (limit == 0 || item->skip || item->entry.type != HARC_FILE)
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
        if (item->skip)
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
    if (!take_struct(job, &selector->selection, sizeof *own, selection, "harc_selection"))
        return false;
    return (patterns_init(&selector->patterns, &selector->arena, own->patterns, own->pattern_count,
                          exact, &selector->request) &&
            globs_init(&selector->excludes, &selector->arena, own->excludes, own->exclude_count)) ||
           job_no_memory(job);
}

void selector_free(struct selector *selector)
{
    patterns_free(&selector->patterns);
    table_free(&selector->passed);
    buffer_free(&selector->orphans);
    arena_free(&selector->arena);
}
