/* Gathers the records of what was left out, and finds the one that holds for a folder. */
#include "disk/mirror/coverage.h"

#include <string.h>

/* What `folders` holds: one of these, or FIRST_COVER plus a place in `covers`. */
enum { WITHOUT_RECORD = 1, WAS_UNREAD = 2, FIRST_COVER = 3 };

static void take_rule(struct cover *cover, const char *rule, const char **globs, size_t *glob_count,
                      const char **markers)
{
    if (*rule == OMITS_GLOB)
        globs[(*glob_count)++] = rule + 1;
    else if (*rule == OMITS_MARKED)
        markers[cover->markers.count++] = rule + 1;
    else if (*rule == OMITS_CACHES)
        cover->markers.has_cache_tag = true;
    else if (*rule == OMITS_ALL)
        cover->extent = COVER_NONE;
    else if (cover->extent == COVER_WHOLE)
        cover->extent = COVER_UNKNOWN;
}

/* False if memory runs out. */
static bool add_cover(struct coverage *coverage, struct omissions omissions)
{
    struct arena *arena = &coverage->arena;
    size_t count = 0;
    for (const char *rule = NULL; omissions_next(omissions, &rule);)
        count++;
    omissions.rules = arena_text(arena, omissions.rules, omissions.size);
    const char **globs = arena_alloc(arena, count * sizeof *globs);
    const char **markers = arena_alloc(arena, count * sizeof *markers);
    if (arena->failed)
        return false;
    struct cover cover = {.extent = COVER_WHOLE, .markers = {.names = markers}};
    size_t glob_count = 0;
    for (const char *rule = NULL; omissions_next(omissions, &rule);)
        take_rule(&cover, rule, globs, &glob_count, markers);
    return globs_init(&cover.excludes, arena, globs, glob_count) &&
           buffer_append(&coverage->covers, &cover, sizeof cover) &&
           table_set(&coverage->by_rules, omissions.rules, omissions.size,
                     BUFFER_COUNT(&coverage->covers, struct cover));
}

/* 0 if memory runs out. */
static uint64_t state_for(struct coverage *coverage, const struct item *item)
{
    const struct omissions omissions = item->omissions;
    if (item->state == ITEM_WITHDRAWN || (item->entry.flags & HARC_ENTRY_UNREAD))
        return WAS_UNREAD;
    if (!omissions.rules)
        return WITHOUT_RECORD;
    if (!table_get(&coverage->by_rules, omissions.rules, omissions.size) &&
        !add_cover(coverage, omissions))
        return 0;
    return FIRST_COVER - 1 + table_get(&coverage->by_rules, omissions.rules, omissions.size);
}

void coverage_add(struct coverage *coverage, const struct item *item)
{
    if (item->entry.type != HARC_DIRECTORY && item->state != ITEM_WITHDRAWN)
        return;
    const char *path = path_inside(item->entry.path);
    const uint64_t state = state_for(coverage, item);
    if (state == 0 || !table_set(&coverage->folders, path, strlen(path), state))
        job_no_memory(coverage->job);
}

struct cover coverage_find(const struct coverage *coverage, const char *path)
{
    struct cover cover = {.extent = COVER_UNKNOWN};
    bool has_record = false;
    size_t length = strcmp(path, ".") == 0 ? 0 : strlen(path);
    for (;; length = parent_length_within(path, length)) {
        const uint64_t state = length ? table_get(&coverage->folders, path, length)
                                      : table_get(&coverage->folders, ".", 1);
        if (!has_record && state == WAS_UNREAD)
            cover.extent = COVER_UNREAD;
        else if (!has_record && state >= FIRST_COVER)
            cover = BUFFER_ITEMS(&coverage->covers, struct cover)[state - FIRST_COVER];
        has_record |= state > WITHOUT_RECORD;
        if (state)
            cover.top_length = length;
        if (length == 0 || cover.extent != COVER_UNKNOWN)
            return cover;
    }
}

void coverage_free(struct coverage *coverage)
{
    arena_free(&coverage->arena);
    table_free(&coverage->folders);
    table_free(&coverage->by_rules);
    buffer_free(&coverage->covers);
}
