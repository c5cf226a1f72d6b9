/* Finds which of many keys a text begins with, in time logarithmic in their number. */
#ifndef TEXT_KEY_SET_H
#define TEXT_KEY_SET_H

#include <stddef.h>

struct key {
    const char *text; /* It needs no NUL at its end, and holds none. */
    size_t length;
    size_t number;             /* For the caller's use. */
    const struct key *shorter; /* The next longest key that this one begins with, or NULL. */
};

/* Zeroed, it is empty. */
struct key_set {
    const struct key *keys;
    size_t count;
};

/* Sorts `keys`, which must outlive the set, and fills in `shorter`. Keys may be repeated. */
void key_set_init(struct key_set *set, struct key *keys, size_t count);

/* The longest key that `text` begins with, or NULL. Its `shorter` leads to all the others. */
const struct key *key_set_find(const struct key_set *set, const char *text);

#endif
