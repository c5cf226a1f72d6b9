/* Bytes that grow as they are appended. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed, it is empty. A failed allocation sets `failed` and makes later appends do nothing, so a
 * run of them needs one check. */
struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed;
};

/* Makes room for `more` bytes past `size`. On success `data` is not NULL. */
bool buffer_reserve(struct buffer *buffer, size_t more);

/* Adds `size` bytes for the caller to fill, or returns NULL. */
void *buffer_extend(struct buffer *buffer, size_t size);

bool buffer_append(struct buffer *buffer, const void *data, size_t size);

/* Appends text and keeps a NUL after it, which `size` does not count. */
bool buffer_append_text(struct buffer *buffer, const char *text, size_t length);

/* Replaces the contents with such a text. */
bool buffer_set_text(struct buffer *buffer, const char *text, size_t length);

static inline const char *buffer_text(const struct buffer *buffer)
{
    return buffer->size ? (const char *)buffer->data : "";
}

/* Empties it and keeps the memory. */
void buffer_clear(struct buffer *buffer);
void buffer_free(struct buffer *buffer);

/* Wipes a secret, and frees it. */
void buffer_forget(struct buffer *buffer);

/* A buffer also serves as an array of one type. */
#define BUFFER_ITEMS(buffer, type) ((type *)(void *)(buffer)->data)
#define BUFFER_COUNT(buffer, type) ((buffer)->size / sizeof(type))

/* For qsort() and bsearch(), over structs whose first member is a uint64_t. */
int compare_first_members(const void *first, const void *second);

#endif
