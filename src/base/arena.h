/* Many small allocations that end together. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed, it is empty. A failed allocation returns NULL and sets `failed`. */
struct arena {
    struct arena_chunk *chunks;
    size_t used; /* Of the newest chunk. */
    size_t total;
    bool failed;
};

/* Zeroed, and aligned for pointers and 64-bit integers. */
void *arena_alloc(struct arena *arena, size_t size);
void *arena_copy(struct arena *arena, const void *data, size_t size);

/* Copies `length` bytes and adds a NUL. */
char *arena_text(struct arena *arena, const char *text, size_t length);

char *arena_format(struct arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* NULL stays NULL. */
char *arena_string(struct arena *arena, const char *text);

void arena_free(struct arena *arena);

#endif
