/* Files each glob under a key: a literal, which is text that every path it matches must hold. Of a
 * glob's literals it takes the one that the fewest other globs share. */
#include "text/glob_index.h"

#include "base/table.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static int compare_keys(const void *left, const void *right)
{
    const struct key *a = left;
    const struct key *b = right;
    const int order = memcmp(a->text, b->text, a->length < b->length ? a->length : b->length);
    return order ? order : (a->length > b->length) - (a->length < b->length);
}

/* The longest of `key` and its shorter keys that begins the first `limit` bytes of `text`. */
static const struct key *longest_that_begins(const struct key *key, const char *text, size_t limit)
{
    size_t same = 0;
    while (same < key->length && same < limit && key->text[same] == text[same])
        same++;
    while (key && key->length > same)
        key = key->shorter;
    return key;
}

/* Sorts `keys`, which must outlive the set, and fills in `shorter`. Keys may be repeated. */
static void key_set_init(struct key_set *set, struct key *keys, size_t count)
{
    *set = (struct key_set){keys, count};
    if (count == 0)
        return;
    qsort(keys, count, sizeof *keys, compare_keys);
    keys[0].shorter = NULL;
    for (size_t at = 1; at < count; at++)
        keys[at].shorter = longest_that_begins(&keys[at - 1], keys[at].text, keys[at].length);
}

/* The longest key that `text` begins with, or NULL. Its `shorter` leads to all the others. Any such
 * key also begins the last key that sorts no later than the text, so one binary search finds all.
 */
static const struct key *key_set_find(const struct key_set *set, const char *text)
{
    size_t low = 0;
    size_t high = set->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const struct key *key = &set->keys[middle];
        if (strncmp(key->text, text, key->length) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0)
        return NULL;
    /* The text's NUL ends the comparison, since no key holds one. */
    const struct key *last = &set->keys[low - 1];
    return longest_that_begins(last, text, last->length);
}

/* So few globs are tried in less time than a search for their keys takes. */
enum { FEW_GLOBS = 3 };

struct literal {
    const char *text;
    size_t length; /* 0 when the glob has no more literals. */
};

/* The first literal at or after `at`. All from a '[' to the last ']' is passed over, which spares
 * parsing the classes between them. */
static struct literal literal_from(const char *at)
{
    while (*at && strchr(GLOB_SPECIALS, *at)) {
        const char *last_bracket = *at == '[' ? strrchr(at, ']') : NULL;
        at = last_bracket ? last_bracket + 1 : at + 1;
    }
    return (struct literal){at, strcspn(at, GLOB_SPECIALS)};
}

static struct literal next_literal(struct literal literal)
{
    return literal_from(literal.text + literal.length);
}

static bool count_literals(struct table *uses, const char *glob)
{
    for (struct literal literal = literal_from(glob); literal.length > 0;
         literal = next_literal(literal))
        if (!table_set(uses, literal.text, literal.length,
                       table_get(uses, literal.text, literal.length) + 1))
            return false;
    return true;
}

/* Among literals that are equally rare, the longest is the least likely to occur by chance. */
static struct literal rarest_literal(const struct table *uses, const char *glob)
{
    struct literal rarest = {glob, 0};
    uint64_t fewest = UINT64_MAX;
    for (struct literal literal = literal_from(glob); literal.length > 0;
         literal = next_literal(literal)) {
        const uint64_t count = table_get(uses, literal.text, literal.length);
        if (count < fewest || (count == fewest && literal.length > rarest.length)) {
            rarest = literal;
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
        good = count_literals(&uses, globs[at]);

    /* Leading keys fill the array from its front, and inner keys from its back. */
    size_t leading = 0;
    size_t inner = 0;
    for (size_t at = 0; good && at < count; at++) {
        const struct literal literal = rarest_literal(&uses, globs[at]);
        const struct key key = {.text = literal.text, .length = literal.length, .number = at};
        if (literal.length == 0 || count <= FEW_GLOBS) {
            index->keyless[index->keyless_count++] = at;
        } else if (literal.text == globs[at]) {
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
