/* Matching paths against many patterns at once. */
#include "ops/patterns.h"

#include "base/path.h"

#include <stdio.h>
#include <string.h>

static const char SPECIAL[] = "*?[\\";

struct pattern {
    const char *typed; /* NULL for a repeat. */
    const char *text;
    bool used;
};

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

bool patterns_init(struct patterns *patterns, struct arena *arena, const char *const *texts,
                   size_t count, enum matching matching, struct request *request)
{
    *patterns = (struct patterns){.list = arena_alloc(arena, count * sizeof *patterns->list),
                                  .globs = arena_alloc(arena, count * sizeof *patterns->globs),
                                  .count = count,
                                  .matching = matching};
    const char **prefixes = arena_alloc(arena, 2 * count * sizeof *prefixes);
    if (!patterns->list || !patterns->globs || !prefixes)
        return false;
    bool narrow = true;
    for (size_t at = 0; at < count; at++) {
        const char *clean = *texts[at] ? path_clean(arena, texts[at]) : "";
        if (!clean)
            return false;
        const char *text = relative(clean);
        const size_t plain = matching == MATCH_GLOBS ? strcspn(text, SPECIAL) : strlen(text);
        patterns->list[at] = (struct pattern){texts[at], text, false};
        narrow = add_prefixes(prefixes + 2 * at, arena, text, plain) && narrow;
        if (text[plain])
            patterns->globs[patterns->glob_count++] = &patterns->list[at];
        else if (!add_plain(patterns, at))
            return false;
    }
    request->prefixes = prefixes;
    request->prefix_count = narrow ? 2 * count : 0;
    return !arena->failed;
}

void patterns_free(struct patterns *patterns)
{
    table_free(&patterns->plain);
}

static bool match_plain(const struct patterns *patterns, const char *path, size_t length, bool mark)
{
    const uint64_t place = table_get(&patterns->plain, path, length);
    if (place && mark)
        patterns->list[place - 1].used = true;
    return place != 0;
}

bool patterns_match(const struct patterns *patterns, const char *path, bool mark)
{
    if (patterns->count == 0)
        return true;
    path = relative(path);
    bool matched = match_plain(patterns, path, strlen(path), mark);
    if (patterns->matching == MATCH_ENTRIES)
        return matched;
    matched |= match_plain(patterns, ".", 1, mark);
    for (const char *slash = path; patterns->plain.count && (slash = strchr(slash, '/')); slash++)
        matched |= match_plain(patterns, path, (size_t)(slash - path), mark);
    for (size_t at = 0; at < patterns->glob_count; at++) {
        struct pattern *glob = patterns->globs[at];
        if ((!matched || !glob->used) && path_matches(glob->text, path)) {
            matched = true;
            glob->used |= mark;
        }
    }
    return matched;
}

void patterns_report(const struct patterns *patterns, struct job *job)
{
    bool any_used = patterns->count == 0;
    for (size_t at = 0; at < patterns->count; at++) {
        const struct pattern *pattern = &patterns->list[at];
        any_used |= pattern->used;
        if (!pattern->used && pattern->typed)
            job_problem(job, HARC_NOT_FOUND, pattern->typed,
                        "not found: it matches nothing in the archive");
    }
    if (!any_used)
        job_fall_short(job, HARC_NOT_FOUND);
}
