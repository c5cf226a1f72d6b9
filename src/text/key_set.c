/* A binary search over sorted keys. Any key that a text begins with also begins the last key that
 * sorts no later than that text, so one search finds them all. */
#include "text/key_set.h"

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

void key_set_init(struct key_set *set, struct key *keys, size_t count)
{
    *set = (struct key_set){keys, count};
    if (count == 0)
        return;
    qsort(keys, count, sizeof *keys, compare_keys);
    keys[0].shorter = NULL;
    for (size_t at = 1; at < count; at++)
        keys[at].shorter = longest_that_begins(&keys[at - 1], keys[at].text, keys[at].length);
}

const struct key *key_set_find(const struct key_set *set, const char *text)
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
