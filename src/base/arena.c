/* Many small allocations that end together. */
#include "base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { FIRST_CHUNK = 2 << 10, LARGEST_CHUNK = 32 << 10, ALIGNMENT = sizeof(uint64_t) };

struct arena_chunk {
    struct arena_chunk *next;
    size_t size;
    uint64_t data[];
};

static void *allocate(struct arena *arena, size_t size)
{
    if (size > SIZE_MAX / 2) {
        arena->failed = true;
        return NULL;
    }
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->chunks || size > arena->chunks->size - arena->used) {
        /* Chunks start small, since a cache may hold very many arenas with little in each. */
        const size_t usual = MIN(FIRST_CHUNK + arena->total, LARGEST_CHUNK);
        const size_t room = MAX(size, usual);
        struct arena_chunk *chunk = malloc(sizeof *chunk + room);
        if (!chunk) {
            arena->failed = true;
            return NULL;
        }
        chunk->next = arena->chunks;
        chunk->size = room;
        arena->chunks = chunk;
        arena->used = 0;
    }
    void *result = arena->chunks->data + arena->used / ALIGNMENT;
    arena->used += size;
    arena->total += size;
    return result;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    void *result = allocate(arena, size);
    if (result)
        memset(result, 0, size);
    return result;
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
    void *result = allocate(arena, size);
    if (result && size > 0)
        memcpy(result, data, size);
    return result;
}

char *arena_text(struct arena *arena, const char *text, size_t length)
{
    char *result = allocate(arena, length + 1);
    if (result) {
        memcpy(result, text, length);
        result[length] = '\0';
    }
    return result;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, values) + 1;
    va_end(values);
    char *text = allocate(arena, size);
    va_start(values, format);
    if (text)
        vsnprintf(text, size, format, values);
    va_end(values);
    return text;
}

char *arena_string(struct arena *arena, const char *text)
{
    return text ? arena_text(arena, text, strlen(text)) : NULL;
}

void arena_free(struct arena *arena)
{
    while (arena->chunks) {
        struct arena_chunk *next = arena->chunks->next;
        free(arena->chunks);
        arena->chunks = next;
    }
    *arena = (struct arena){0};
}
