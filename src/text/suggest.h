/* Finds which of some names a mistyped word was meant to be, and lists them all. */
#ifndef TEXT_SUGGEST_H
#define TEXT_SUGGEST_H

#include <stddef.h>

/* Start from {.typed = word}. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL while none is near. */
    size_t distance;
    char names[768]; /* Joined by commas. */
    char hint[96];   /* " (did you mean 'NEAREST'?)", or empty. */
};

void suggestion_add(struct suggestion *suggestion, const char *name);

#endif
