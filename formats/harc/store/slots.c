/* Cuts slots from slabs, and uses those again that come back. */
#include "formats/harc/store/slots.h"

#include <string.h>

enum { SLAB_SIZE = 2 << 20 };

uint8_t *slots_take(struct slots *slots)
{
    uint8_t *slot = slots->first_free;
    if (slot) {
        memcpy(&slots->first_free, slot, sizeof slot);
        return slot;
    }
    const size_t count = BUFFER_COUNT(&slots->slabs, struct buffer);
    struct buffer *last = count ? &BUFFER_ITEMS(&slots->slabs, struct buffer)[count - 1] : NULL;
    if (last && last->capacity - last->size >= SMALL_BLOCK)
        return buffer_extend(last, SMALL_BLOCK);
    struct buffer slab = {0};
    if (buffer_reserve(&slab, SLAB_SIZE) && buffer_extend(&slab, SMALL_BLOCK) &&
        buffer_append(&slots->slabs, &slab, sizeof slab))
        return slab.data;
    buffer_free(&slab);
    return NULL;
}

void slots_give_back(struct slots *slots, uint8_t *slot)
{
    memcpy(slot, &slots->first_free, sizeof slot);
    slots->first_free = slot;
}

void slots_free(struct slots *slots)
{
    for (size_t at = 0; at < BUFFER_COUNT(&slots->slabs, struct buffer); at++)
        buffer_free(&BUFFER_ITEMS(&slots->slabs, struct buffer)[at]);
    buffer_free(&slots->slabs);
    slots->first_free = NULL;
}
