/* Reads the stored bytes by the offsets that they had before any were dropped or inserted. */
#include "formats/harc/parity/shifts.h"

#include <string.h>

static const struct shift *list_of(const struct shifts *shifts)
{
    return BUFFER_ITEMS(&shifts->list, const struct shift);
}

/* How many shifts surely lie before the offset. */
static size_t count_before(const struct shifts *shifts, uint64_t offset)
{
    size_t low = 0;
    size_t high = BUFFER_COUNT(&shifts->list, struct shift);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (list_of(shifts)[middle].before <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool read_up_to(const struct input *input, struct job *job, uint8_t *data, size_t size,
                       uint64_t position, uint64_t limit)
{
    const uint64_t left = position < limit ? limit - position : 0;
    size_t got = 0;
    if (left > 0 &&
        !input_read_stored(input, job, data, left < size ? (size_t)left : size, position, &got))
        return false;
    memset(data + got, 0, size - got);
    return true;
}

/* The bytes in place of a dropped range must not be those of later frames, which a search for
 * frames would meet twice. So each stretch stops where the next one is stored. */
bool shifts_read(const struct shifts *shifts, const struct input *input, struct job *job,
                 uint8_t *data, size_t size, uint64_t offset)
{
    const size_t count = BUFFER_COUNT(&shifts->list, struct shift);
    for (size_t passed = count_before(shifts, offset); size > 0; passed++) {
        const struct shift *last = passed > 0 ? &list_of(shifts)[passed - 1] : NULL;
        const struct shift *next = passed < count ? &list_of(shifts)[passed] : NULL;
        const uint64_t position = last ? last->position + (offset - last->before) : offset;
        const size_t step =
            next && next->before - offset < size ? (size_t)(next->before - offset) : size;
        if (!read_up_to(input, job, data, step, position,
                        next ? next->position : shifts->stored_size))
            return false;
        data += step;
        size -= step;
        offset += step;
    }
    return true;
}

bool shifts_read_after(const struct shifts *shifts, const struct input *input, struct job *job,
                       const struct shift *shift, uint8_t *data, size_t size, uint64_t offset)
{
    const uint64_t back = shift->before - offset;
    const uint64_t position = back <= shift->position ? shift->position - back : UINT64_MAX;
    return read_up_to(input, job, data, size, position, shifts->stored_size);
}

const struct shift *shifts_in_doubt(const struct shifts *shifts, uint64_t offset, size_t size)
{
    const size_t passed = count_before(shifts, offset);
    if (passed == BUFFER_COUNT(&shifts->list, struct shift))
        return NULL;
    const struct shift *next = &list_of(shifts)[passed];
    return next->after < offset + size ? next : NULL;
}
