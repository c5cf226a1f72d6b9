/* Bytes that grow as they are appended. */
#include "base/buffer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    HUGE_PAGE = 2 << 20,
    LEAST_HUGE = 384 << 10, /* A larger buffer gets huge pages, */
    LEAST_HUGE_STEP = 1024, /* unless it is a list, which may leave most of one unused. */
    MOST_COPIED = 8 << 20
};

/* Touching a block's worth of small pages can take longer than decoding the block. */
static uint8_t *move_to_huge_pages(const struct buffer *buffer, size_t *capacity)
{
    *capacity = (*capacity + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    uint8_t *data = aligned_alloc(HUGE_PAGE, *capacity);
    if (!data)
        return NULL;
    (void)madvise(data, *capacity, MADV_HUGEPAGE);
    /* One more byte is copied, since a text has a NUL past its size. */
    if (buffer->data)
        memcpy(data, buffer->data, buffer->size + (buffer->size < buffer->capacity));
    free(buffer->data);
    return data;
}

bool buffer_reserve(struct buffer *buffer, size_t more)
{
    if (buffer->failed)
        return false;
    if (buffer->data && more <= buffer->capacity - buffer->size)
        return true;
    uint8_t *data = NULL;
    size_t capacity = buffer->capacity + buffer->capacity / 2 + 64;
    if (more <= SIZE_MAX / 2 - buffer->size) {
        if (capacity < buffer->size + more)
            capacity = buffer->size + more;
        /* A buffer that holds much already is left to realloc(), which need not copy it. */
        data = capacity > LEAST_HUGE && more >= LEAST_HUGE_STEP && buffer->size <= MOST_COPIED
                   ? move_to_huge_pages(buffer, &capacity)
                   : realloc(buffer->data, capacity);
    }
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void *buffer_extend(struct buffer *buffer, size_t size)
{
    if (!buffer_reserve(buffer, size))
        return NULL;
    buffer->size += size;
    return buffer->data + buffer->size - size;
}

bool buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    void *room = buffer_extend(buffer, size);
    if (room && size)
        memcpy(room, data, size);
    return room != NULL;
}

bool buffer_append_text(struct buffer *buffer, const char *text, size_t length)
{
    if (!buffer_reserve(buffer, length + 1) || !buffer_append(buffer, text, length))
        return false;
    buffer->data[buffer->size] = '\0';
    return true;
}

bool buffer_set_text(struct buffer *buffer, const char *text, size_t length)
{
    buffer_clear(buffer);
    return buffer_append_text(buffer, text, length);
}

void buffer_clear(struct buffer *buffer)
{
    buffer->size = 0;
    buffer->failed = false;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_forget(struct buffer *buffer)
{
    if (buffer->data)
        explicit_bzero(buffer->data, buffer->size);
    buffer_free(buffer);
}

int compare_first_members(const void *first, const void *second)
{
    const uint64_t a = *(const uint64_t *)first;
    const uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}
