/* Matches names against tar's patterns, each of which is kept as a glob. */
#include "cli/tar/matching.h"

#include <fnmatch.h>
#include <string.h>

struct tar_pattern {
    const char *glob;
    int flags; /* For fnmatch(). */
    bool is_anchored;
};

static const char *glob_of_name(struct arena *arena, const char *name)
{
    char *glob = arena_alloc(arena, 2 * strlen(name) + 1);
    for (char *end = glob; glob && *name; name++) {
        if (strchr(GLOB_SPECIALS, *name))
            *end++ = '\\';
        *end++ = *name;
    }
    return glob;
}

void tar_patterns_add(struct tar_patterns *patterns, const char *text, struct tar_rules rules)
{
    struct arena *arena = &patterns->arena;
    const struct tar_pattern pattern = {
        .glob = rules.has_wildcards ? arena_string(arena, text) : glob_of_name(arena, text),
        .flags = (rules.wildcards_match_slash ? 0 : FNM_PATHNAME) |
                 (rules.ignores_case ? FNM_CASEFOLD : 0) | (rules.recurses ? FNM_LEADING_DIR : 0),
        .is_anchored = rules.is_anchored};
    buffer_append(&patterns->each, &pattern, sizeof pattern);
}

size_t tar_patterns_count(const struct tar_patterns *patterns)
{
    return BUFFER_COUNT(&patterns->each, struct tar_pattern);
}

bool tar_patterns_finish(struct tar_patterns *patterns)
{
    const struct tar_pattern *each = BUFFER_ITEMS(&patterns->each, struct tar_pattern);
    const size_t count = tar_patterns_count(patterns);
    const char **globs = arena_alloc(&patterns->arena, count * sizeof *globs);
    if (patterns->arena.failed || patterns->each.failed)
        return false;
    /* The index minds case, so a glob that does not is tried on every name. */
    for (size_t at = 0; at < count; at++)
        globs[at] = each[at].flags & FNM_CASEFOLD ? "*" : each[at].glob;
    return glob_index_init(&patterns->index, &patterns->arena, globs, count);
}

static bool matches(const struct tar_pattern *pattern, const char *name)
{
    while (fnmatch(pattern->glob, name, pattern->flags) != 0) {
        name = pattern->is_anchored ? NULL : strchr(name, '/');
        if (!name)
            return false;
        name += strspn(name, "/");
    }
    return true;
}

struct pattern_search {
    const struct tar_pattern *each;
    const char *name;
    size_t first;
};

static bool try_pattern(void *context, size_t number)
{
    struct pattern_search *search = context;
    if (number < search->first && matches(&search->each[number], search->name))
        search->first = number;
    return search->first == 0;
}

size_t tar_patterns_find(const struct tar_patterns *patterns, const char *name)
{
    struct pattern_search search = {BUFFER_ITEMS(&patterns->each, struct tar_pattern), name,
                                    SIZE_MAX};
    glob_index_search(&patterns->index, name, try_pattern, &search);
    return search.first;
}

void tar_patterns_free(struct tar_patterns *patterns)
{
    buffer_free(&patterns->each);
    arena_free(&patterns->arena);
}
