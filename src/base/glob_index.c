/* Files each glob under a key: a run of literal text that every path it matches must hold. Of a
 * glob's runs it takes the one that the fewest other globs share. */
#include "base/glob_index.h"

#include "base/table.h"

#include <stdint.h>
#include <string.h>

/* So few globs are tried in less time than a search for their keys takes. */
enum { FEW_GLOBS = 3 };

struct run {
    const char *text;
    size_t length; /* 0 when the glob has no more runs. */
};

/* The first run at or after `at`. All from a '[' to the last ']' is passed over, which spares
 * parsing the classes between them. */
static struct run run_from(const char *at)
{
    while (*at && strchr(GLOB_SPECIALS, *at)) {
        const char *last_bracket = *at == '[' ? strrchr(at, ']') : NULL;
        at = last_bracket ? last_bracket + 1 : at + 1;
    }
    return (struct run){at, strcspn(at, GLOB_SPECIALS)};
}

static struct run next_run(struct run run)
{
    return run_from(run.text + run.length);
}

static bool count_runs(struct table *uses, const char *glob)
{
    for (struct run run = run_from(glob); run.length > 0; run = next_run(run))
        if (!table_set(uses, run.text, run.length, table_get(uses, run.text, run.length) + 1))
            return false;
    return true;
}

/* Among runs that are equally rare, the longest is the least likely to occur by chance. */
static struct run rarest_run(const struct table *uses, const char *glob)
{
    struct run rarest = {glob, 0};
    uint64_t fewest = UINT64_MAX;
    for (struct run run = run_from(glob); run.length > 0; run = next_run(run)) {
        const uint64_t count = table_get(uses, run.text, run.length);
        if (count < fewest || (count == fewest && run.length > rarest.length)) {
            rarest = run;
            fewest = count;
        }
    }
    return rarest;
}

bool glob_index_init(struct glob_index *index, struct arena *arena, const char *const *globs,
                     size_t count)
{
    *index = (struct glob_index){0};
    if (count == 0)
        return true;
    struct key *keys = arena_alloc(arena, count * sizeof *keys);
    index->keyless = arena_alloc(arena, count * sizeof *index->keyless);
    struct table uses = {0};
    bool good = keys && index->keyless;
    for (size_t at = 0; good && at < count; at++)
        good = count_runs(&uses, globs[at]);

    /* Leading keys fill the array from its front, and inner keys from its back. */
    size_t leading = 0;
    size_t inner = 0;
    for (size_t at = 0; good && at < count; at++) {
        const struct run run = rarest_run(&uses, globs[at]);
        const struct key key = {.text = run.text, .length = run.length, .number = at};
        if (run.length == 0 || count <= FEW_GLOBS) {
            index->keyless[index->keyless_count++] = at;
        } else if (run.text == globs[at]) {
            keys[leading++] = key;
        } else {
            inner++;
            keys[count - inner] = key;
        }
    }
    table_free(&uses);
    if (!good)
        return false;
    key_set_init(&index->leading, keys, leading);
    key_set_init(&index->inner, keys + count - inner, inner);
    return true;
}

static bool visit_keys(const struct key_set *set, const char *text,
                       bool (*visit)(void *context, size_t number), void *context)
{
    for (const struct key *key = key_set_find(set, text); key; key = key->shorter)
        if (visit(context, key->number))
            return true;
    return false;
}

bool glob_index_search(const struct glob_index *index, const char *path,
                       bool (*visit)(void *context, size_t number), void *context)
{
    for (size_t at = 0; at < index->keyless_count; at++)
        if (visit(context, index->keyless[at]))
            return true;
    if (index->leading.count + index->inner.count == 0)
        return false;
    for (const char *at = path; *at; at++) {
        const bool begins_component = at == path || at[-1] == '/';
        if (begins_component && visit_keys(&index->leading, at, visit, context))
            return true;
        if (index->inner.count > 0 && visit_keys(&index->inner, at, visit, context))
            return true;
    }
    return false;
}
