/* The filter that applies a harc_selection. */
#include "pipeline/select.h"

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

static bool renames(const struct selector *selector)
{
    return selector->selection.strip_components > 0 || selector_renames_freely(selector);
}

static bool is_in_top_folder(const struct selector *selector, const char *path, bool is_folder)
{
    const char *top = selector->top_folder;
    path += *path == '/';
    return !top || path_is_beneath(path, top) || (is_folder && strcmp(path, top) == 0);
}

/* NULL stays NULL, and comes if memory runs out. */
static const char *put_in_top_folder(const struct selector *selector, const char *path,
                                     bool is_folder, struct arena *arena)
{
    if (!path || is_in_top_folder(selector, path, is_folder))
        return path;
    const char *joined = path_join(arena, selector->top_folder, path);
    return joined ? path_clean(arena, joined) : NULL;
}

/* In src.tar, "a" and "src/a" would both become "src/a". The first keeps that name. */
static bool claim_top_path(struct selector *selector, const struct item *item, const char *path,
                           bool was_moved)
{
    enum { STAYED = 1, MOVED = 2, FOLDER = 4 };
    const uint64_t origin =
        (was_moved ? MOVED : STAYED) | (item->entry.type == HARC_DIRECTORY ? FOLDER : 0);
    const uint64_t earlier = table_get(&selector->top_origins, path, strlen(path));
    if (!earlier || (earlier & origin))
        return table_set(&selector->top_origins, path, strlen(path), origin) ||
               job_no_memory(selector->job);
    if (item->first)
        job_problem(selector->job, HARC_UNSUPPORTED, item->entry.path,
                    "left out: in the one top folder, another entry has the name %s", path);
    return false;
}

/* The path that an entry gets, from the one that any renaming gave it. NULL if it is left out. */
static const char *new_path(struct selector *selector, const struct item *item, const char *renamed,
                            struct arena *arena)
{
    const bool is_folder = item->entry.type == HARC_DIRECTORY;
    const char *stripped = path_strip(renamed, selector->selection.strip_components);
    if (!stripped && !is_folder && !selector->noted_stripped) {
        selector->noted_stripped = true;
        job_note(selector->job, item->entry.path,
                 "left out, with any others like it: stripping components leaves it no name");
    }
    const char *path = put_in_top_folder(selector, stripped, is_folder, arena);
    if (path && selector->top_folder && !claim_top_path(selector, item, path, path != stripped))
        return NULL;
    return path;
}

/* The item's clean names after any renaming. The path is NULL unless it is selected. */
static struct new_names selected_names(struct selector *selector, const struct item *item,
                                       struct arena *arena)
{
    const harc_entry *entry = &item->entry;
    if (!is_selected(selector, entry->path,
                     item->state != ITEM_WITHDRAWN || selector->finds_withdrawn))
        return (struct new_names){0};
    struct new_names names = {entry->path, entry->link};
    if (!selector->renamer.rename)
        return names;
    if (!renamer_ask(&selector->renamer, item, *entry, arena, &names) || !names.path)
        return (struct new_names){0};
    if (entry->type == HARC_HARDLINK)
        names.link = path_clean(arena, names.link);
    names.path = path_clean(arena, names.path);
    return arena->failed ? (struct new_names){0} : names;
}

static struct deferred_link *find_deferred(const struct selector *selector,
                                           const struct table *table, const void *key, size_t size)
{
    const uint64_t place = table_get(table, key, size);
    return place ? &BUFFER_ITEMS(&selector->deferred_links, struct deferred_link)[place - 1] : NULL;
}

/* The new path of a hard link's target, or NULL if the sink will not find that entry there. */
static const char *new_link(const struct selector *selector, const struct item *item,
                            const char *renamed, struct arena *arena)
{
    if (!is_selected(selector, item->entry.link, false))
        return NULL;
    const char *stripped = path_strip(renamed, selector->selection.strip_components);
    const char *link = put_in_top_folder(selector, stripped, false, arena);
    if (!link || !selector->request.content)
        return link;
    /* Renaming can give a later entry the target's name. */
    const uint64_t target = item->link_number;
    if (renames(selector) && table_get(&selector->number_by_path, link, strlen(link)) != target)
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
    if (!renames(selector))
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
static void leave_out(struct selector *selector, struct item *item, struct arena *arena)
{
    harc_entry *entry = &item->entry;
    item->use = ITEM_SKIPPED;
    if (!selector->request.wants_folder || entry->type != HARC_DIRECTORY ||
        item->state != ITEM_SOUND)
        return;
    const char *stripped = path_strip(entry->path, selector->selection.strip_components);
    const char *path = put_in_top_folder(selector, stripped, true, arena);
    if (!path || !is_above_selection(selector, entry->path))
        return;
    entry->path = path;
    item->is_above_selection = true;
}

/* False if memory runs out. */
static bool select_item(struct selector *selector, struct item *item, struct arena *arena)
{
    harc_entry *entry = &item->entry;
    const struct new_names names = selected_names(selector, item, arena);
    const char *path = names.path ? new_path(selector, item, names.path, arena) : NULL;
    if (!path) {
        leave_out(selector, item, arena);
        return true;
    }
    entry->path = path;
    const bool is_link = entry->type == HARC_HARDLINK && item->state == ITEM_SOUND;
    const char *link = is_link ? new_link(selector, item, names.link, arena) : NULL;
    if (link || entry->type == HARC_SYMLINK)
        entry->link = link ? link : names.link;
    if (renames(selector)) {
        item->spelled_path = entry->path;
        item->spelled_link = entry->link;
    }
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
        return job_fail(selector->job, HARC_OVER_LIMIT, item->entry.path,
                        "with this file the contents pass the size limit of %" PRIu64 " bytes",
                        limit);
    selector->size += item->span;
    return true;
}

static void check_format(const struct selector *selector)
{
    const char *format = selector->source->format;
    if ((selector->selection.flags & HARC_SELECT_ONLY_TAR) &&
        strncmp(format, "tar", strlen("tar")) != 0)
        job_report_failure(selector->job, HARC_NOT_ARCHIVE, NULL,
                           "the archive is no tar: its format is %s", format);
}

static void apply(struct filter *filter, struct batch *batch)
{
    struct selector *selector = (struct selector *)filter;
    check_format(selector);
    for (size_t at = 0; at < batch->count && !job_failed(selector->job); at++) {
        struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED)
            continue;
        if (!select_item(selector, item, &batch->arena) || batch->arena.failed) {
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
    if (!check_flags(job, own->flags, HARC_SELECT_NO_WILDCARDS | HARC_SELECT_ONLY_TAR))
        return false;
    if (!take_inner_folder(job, &selector->arena, own->top_folder, &selector->top_folder))
        return false;
    selector->renamer =
        (struct renamer){.job = job, .rename = own->rename, .context = own->rename_context};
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
    if (selector->patterns.count > 0 && !selector->renamer.rename)
        selector->request.wants_folder = is_above_selection;
}

void selector_free(struct selector *selector)
{
    patterns_free(&selector->patterns);
    renamer_free(&selector->renamer);
    table_free(&selector->top_origins);
    table_free(&selector->number_by_path);
    table_free(&selector->deferred_by_number);
    table_free(&selector->deferred_by_path);
    buffer_free(&selector->deferred_links);
    arena_free(&selector->arena);
}
