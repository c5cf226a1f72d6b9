/* Cuts slots from slabs, and uses those again that come back. */
#include "formats/harc/store/slots.h"

#include <string.h>
#include <sys/param.h>

enum { SLAB_SIZE = 2 << 20 };

static uint8_t *cut_slot(struct slots *slots, size_t size)
{
    const size_t count = BUFFER_COUNT(&slots->slabs, struct buffer);
    struct buffer *last = count ? &BUFFER_ITEMS(&slots->slabs, struct buffer)[count - 1] : NULL;
    if (last && last->capacity - last->size >= size)
        return buffer_extend(last, size);
    struct buffer slab = {0};
    if (count < slots->most_bytes / SLAB_SIZE && buffer_reserve(&slab, SLAB_SIZE) &&
        buffer_extend(&slab, size) && buffer_append(&slots->slabs, &slab, sizeof slab))
        return slab.data;
    buffer_free(&slab);
    return NULL;
}

struct buffer slots_take(struct slots *slots, size_t size)
{
    const size_t steps = howmany(size, SLOT_STEP);
    uint8_t **first = &slots->first_free[steps];
    struct buffer slot = {.data = *first, .capacity = steps * SLOT_STEP};
    if (slot.data)
        memcpy(first, slot.data, sizeof *first);
    else
        slot.data = cut_slot(slots, slot.capacity);
    return slot;
}

void slots_give_back(struct slots *slots, struct buffer slot)
{
    uint8_t **first = &slots->first_free[slot.capacity / SLOT_STEP];
    memcpy(slot.data, first, sizeof *first);
    *first = slot.data;
}

void slots_free(struct slots *slots)
{
    for (size_t at = 0; at < BUFFER_COUNT(&slots->slabs, struct buffer); at++)
        buffer_free(&BUFFER_ITEMS(&slots->slabs, struct buffer)[at]);
    buffer_free(&slots->slabs);
}
