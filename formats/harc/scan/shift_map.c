/* Reads the stored bytes by the offsets that they had before any were dropped or inserted. */
#include "formats/harc/scan/shift_map.h"

#include <string.h>

/* NULL past the last. */
static const struct shift *shift_at(const struct shift_map *shifts, size_t number)
{
    const size_t count = BUFFER_COUNT(&shifts->list, struct shift);
    return number < count ? &BUFFER_ITEMS(&shifts->list, const struct shift)[number] : NULL;
}

/* How many shifts surely lie before the offset. */
static size_t count_before(const struct shift_map *shifts, uint64_t offset)
{
    size_t low = 0;
    size_t high = BUFFER_COUNT(&shifts->list, struct shift);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (shift_at(shifts, middle)->before <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static uint64_t position_of(const struct shift_map *shifts, size_t passed, uint64_t offset)
{
    const struct shift *last = passed > 0 ? shift_at(shifts, passed - 1) : NULL;
    return last ? last->position + (offset - last->before) : offset;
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
bool shift_map_read(const struct shift_map *shifts, struct job *job, uint8_t *data, size_t size,
                    uint64_t offset)
{
    for (size_t passed = count_before(shifts, offset); size > 0; passed++) {
        const struct shift *next = shift_at(shifts, passed);
        const uint64_t position = position_of(shifts, passed, offset);
        const size_t step =
            next && next->before - offset < size ? (size_t)(next->before - offset) : size;
        if (!read_up_to(shifts->input, job, data, step, position,
                        next ? next->position : shifts->stored_size))
            return false;
        data += step;
        size -= step;
        offset += step;
    }
    return true;
}

bool shift_map_read_otherwise(const struct shift_map *shifts, struct job *job, uint8_t *data,
                              size_t size, uint64_t offset)
{
    const struct shift *next = shift_at(shifts, count_before(shifts, offset));
    if (!next || next->after >= offset + size || next->before - offset > next->position)
        return false;
    const uint64_t position = next->position - (next->before - offset);
    return read_up_to(shifts->input, job, data, size, position, shifts->stored_size);
}

uint64_t shift_map_pass_gap(const struct shift_map *shifts, uint64_t offset)
{
    const size_t passed = count_before(shifts, offset);
    const struct shift *next = shift_at(shifts, passed);
    return next && position_of(shifts, passed, offset) >= next->position ? next->before : offset;
}
