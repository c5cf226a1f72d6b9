/* Matching paths against many patterns at once. */
#include "pipeline/patterns.h"

#include "text/path.h"

#include <inttypes.h>
#include <string.h>

struct pattern {
    const char *typed; /* NULL for a repeat. */
    const char *text;
    bool used;
    uint64_t other_snapshot; /* One in which it matches, or 0. */
};

/* What `above` holds. Beneath a folder that holds a glob, any folder may lead to a match. */
enum { LEADS_TO_PATTERN = 1, HOLDS_GLOB = 2 };

static const char *relative(const char *path)
{
    return *path != '/' ? path : path[1] ? path + 1 : ".";
}

/* Adds what the paths that match begin with. False if they could begin with anything. */
static bool add_prefixes(const char **prefixes, struct arena *arena, const char *text,
                         size_t length)
{
    char *rooted = arena_alloc(arena, length + 2);
    if (!rooted || length == 0 || strcmp(text, ".") == 0)
        return false;
    rooted[0] = '/';
    memcpy(rooted + 1, text, length);
    prefixes[0] = rooted;
    prefixes[1] = rooted + 1;
    return true;
}

static bool add_plain(struct patterns *patterns, size_t at)
{
    struct pattern *pattern = &patterns->list[at];
    const size_t length = strlen(pattern->text);
    if (!table_get(&patterns->plain, pattern->text, length))
        return table_set(&patterns->plain, pattern->text, length, at + 1);
    pattern->typed = NULL;
    return true;
}

/* `plain` is the length of what precedes any wildcard. The top folder has the length 0. */
static bool add_folders_above(struct table *above, const char *text, size_t plain)
{
    uint64_t kind = text[plain] ? HOLDS_GLOB : LEADS_TO_PATTERN;
    for (size_t length = plain; length > 0 || kind == HOLDS_GLOB; kind = LEADS_TO_PATTERN) {
        length = parent_length_within(text, length);
        if (table_get(above, text, length) >= kind)
            break;
        if (!table_set(above, text, length, kind))
            return false;
    }
    return true;
}

bool patterns_init(struct patterns *patterns, struct arena *arena, const char *const *texts,
                   size_t count, enum matching matching, struct request *request)
{
    *patterns = (struct patterns){.list = arena_alloc(arena, count * sizeof *patterns->list),
                                  .globs = arena_alloc(arena, count * sizeof *patterns->globs),
                                  .count = count,
                                  .matching = matching};
    const char **prefixes = arena_alloc(arena, 2 * count * sizeof *prefixes);
    const char **glob_texts = arena_alloc(arena, count * sizeof *glob_texts);
    if (!patterns->list || !patterns->globs || !prefixes || !glob_texts)
        return false;
    bool all_have_prefixes = true;
    size_t glob_count = 0;
    for (size_t at = 0; at < count; at++) {
        const char *clean = *texts[at] ? path_clean(arena, texts[at]) : "";
        if (!clean)
            return false;
        const char *text = relative(clean);
        const size_t plain = matching == MATCH_GLOBS ? strcspn(text, GLOB_SPECIALS) : strlen(text);
        patterns->list[at] = (struct pattern){.typed = texts[at], .text = text};
        if (!add_prefixes(prefixes + 2 * at, arena, text, plain))
            all_have_prefixes = false;
        if (!add_folders_above(&patterns->above, text, plain))
            return false;
        if (text[plain]) {
            glob_texts[glob_count] = text;
            patterns->globs[glob_count] = &patterns->list[at];
            glob_count++;
        } else if (!add_plain(patterns, at)) {
            return false;
        }
    }
    request->prefixes = prefixes;
    request->prefix_count = all_have_prefixes ? 2 * count : 0;
    return !arena->failed && glob_index_init(&patterns->glob_index, arena, glob_texts, glob_count);
}

void patterns_free(struct patterns *patterns)
{
    table_free(&patterns->plain);
    table_free(&patterns->above);
}

/* The search for the patterns that match one path. */
struct path_search {
    const struct patterns *patterns;
    const char *path;
    bool marks_used;
    bool matched;
    uint64_t other_snapshot; /* The one that has the path, or 0 for the one that is read. */
    bool has_news;           /* A pattern has matched for the first time, in that one. */
};

static void note_match(struct path_search *search, struct pattern *pattern)
{
    search->matched = true;
    if (search->marks_used)
        pattern->used = true;
    if (search->other_snapshot && !pattern->used && !pattern->other_snapshot) {
        pattern->other_snapshot = search->other_snapshot;
        search->has_news = true;
    }
}

static void try_plain(struct path_search *search, const char *path, size_t length)
{
    const uint64_t place = table_get(&search->patterns->plain, path, length);
    if (place)
        note_match(search, &search->patterns->list[place - 1]);
}

/* Never stops the search, since every glob that matches is to be marked. */
static bool try_glob(void *context, size_t number)
{
    struct path_search *search = context;
    struct pattern *glob = search->patterns->globs[number];
    const bool changes_nothing = search->matched && glob->used;
    if (!changes_nothing && path_matches(glob->text, search->path))
        note_match(search, glob);
    return false;
}

static bool search_for(struct path_search *search)
{
    const char *path = search->path;
    try_plain(search, path, strlen(path));
    if (search->patterns->matching == MATCH_ENTRIES)
        return search->matched;
    try_plain(search, ".", 1);
    for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/'))
        try_plain(search, path, (size_t)(slash - path));
    glob_index_search(&search->patterns->glob_index, path, try_glob, search);
    return search->matched;
}

bool patterns_match(const struct patterns *patterns, const char *path, bool mark)
{
    return patterns->count == 0 ||
           search_for(&(struct path_search){
               .patterns = patterns, .path = relative(path), .marks_used = mark});
}

bool patterns_are_missing(const struct patterns *patterns)
{
    for (size_t at = 0; at < patterns->count; at++) {
        const struct pattern *pattern = &patterns->list[at];
        if (pattern->typed && !pattern->used && !pattern->other_snapshot)
            return true;
    }
    return false;
}

bool patterns_note_elsewhere(void *patterns, const char *path, uint64_t snapshot)
{
    struct path_search search = {
        .patterns = patterns, .path = relative(path), .other_snapshot = snapshot};
    search_for(&search);
    return !search.has_news || patterns_are_missing(patterns);
}

bool patterns_may_match_beneath(const struct patterns *patterns, const char *folder)
{
    folder = relative(folder);
    size_t length = strlen(folder);
    if (strcmp(folder, ".") == 0 || table_get(&patterns->above, folder, length))
        return true;
    while (length > 0) {
        length = parent_length_within(folder, length);
        if (table_get(&patterns->above, folder, length) == HOLDS_GLOB)
            return true;
    }
    return false;
}

void patterns_report(const struct patterns *patterns, struct job *job)
{
    bool any_used = patterns->count == 0;
    for (size_t at = 0; at < patterns->count; at++) {
        const struct pattern *pattern = &patterns->list[at];
        any_used |= pattern->used;
        if (pattern->other_snapshot)
            job_problem(job, HARC_NOT_FOUND, pattern->typed,
                        "not found in this snapshot: the last that has it is snapshot %" PRIu64,
                        pattern->other_snapshot);
        else if (!pattern->used && pattern->typed)
            job_problem(job, HARC_NOT_FOUND, pattern->typed,
                        "not found: it matches nothing in the archive");
    }
    if (!any_used)
        job_fail_at_end(job, HARC_NOT_FOUND);
}
