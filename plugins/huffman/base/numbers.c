/* Lays out the planes of numbers, and finds their keys, classes and escapes. */
#include "plugins/huffman/base/numbers.h"

static uint8_t *carve(uint8_t **room, size_t size)
{
    uint8_t *const start = *room;
    *room += size;
    return start;
}

bool base_numbers_reserve(struct base_numbers *numbers, size_t count)
{
    const size_t width = numbers->model.width;
    const size_t pitch = padded_size(count) + HUFFMAN_VECTOR;
    const size_t arrays = 2 * width + 1 + sizeof *numbers->escapes + 4 * (size_t)BASE_CLASS_LEVELS;
    if (!reserve(&numbers->scratch, BASE_TILE + arrays * pitch))
        return false;
    uint8_t *room = numbers->scratch.bytes;
    numbers->count = count;
    numbers->pitch = pitch;
    numbers->tile = carve(&room, BASE_TILE);
    numbers->planes = carve(&room, width * pitch);
    numbers->keys = carve(&room, pitch);
    numbers->escapes = (void *)carve(&room, sizeof *numbers->escapes * pitch);
    numbers->escape_planes = carve(&room, width * pitch);
    for (size_t depth = 0; depth < BASE_CLASS_LEVELS; depth++) {
        struct class_level *const level = &numbers->levels[depth];
        level->bits = carve(&room, pitch);
        level->right_keys = carve(&room, pitch);
        level->left_symbols = carve(&room, pitch);
        level->right_symbols = carve(&room, pitch);
    }
    return true;
}

bool base_next_tile(struct base_tile *tile, const struct base_section *section, unsigned width)
{
    tile->index += tile->size / width;
    for (; tile->span < section->span_count; tile->span++) {
        const struct base_span *const span = &section->spans[tile->span];
        if ((unsigned)span->kind == width && tile->done < span->size) {
            tile->at = span->at + tile->done;
            tile->base_at = span->base_at + tile->done;
            tile->size = min_size(BASE_TILE, span->size - tile->done);
            tile->done += tile->size;
            return true;
        }
        tile->done = 0;
    }
    return false;
}

/* A partition wants its last vector filled up with what goes to the left. */
static void fill_last_vector(uint8_t *bytes, size_t count)
{
    memset(bytes + count, 0, whole_vectors(count) - count);
}

/* Writes the places of a word's set bits, and may write a few more. A word has few as a rule, and a
 * loop over just those would mispredict its end. */
static uint32_t *list_bits(uint32_t *places, uint64_t word, size_t first)
{
    do {
        HUFFMAN_UNROLL
        for (size_t i = 0; i < 4; i++) {
            *places = (uint32_t)first + (uint32_t)__builtin_ctzll(word | UINT64_C(1) << 63);
            places += word != 0;
            word &= word - 1;
        }
    } while (word != 0);
    return places;
}

void base_list_escapes(struct base_numbers *numbers, const struct base_section *section)
{
    const size_t count = numbers->count;
    const unsigned width = numbers->model.width;
    uint8_t *const bits = numbers->levels[0].bits;
    fill_last_vector(symbols_of(numbers), count);
    numbers->escape_count =
        count -
        numbers->kernels->partition(bits, NULL, NULL, symbols_of(numbers), count, BASE_ESCAPE + 1);
    uint32_t *end = numbers->escapes;
    for (size_t at = 0; at < count; at += 64)
        end = list_bits(end, ~load_le(bits + at / 8, 8), at);

    uint32_t *escape = numbers->escapes;
    end = escape + numbers->escape_count;
    for (struct base_tile tile = {0}; base_next_tile(&tile, section, width);)
        for (const size_t next = tile.index + tile.size / width; escape < end && *escape < next;
             escape++)
            *escape = (uint32_t)(tile.at + (*escape - tile.index) * width);
}

void base_halve_classes(const struct base_numbers *numbers, const struct class_level *level,
                        const struct class_range *range, struct class_range halves[2])
{
    const unsigned middle = (range->first + range->end) / 2;
    uint8_t *const left = middle - range->first > 1 ? range->keys : NULL;
    uint8_t *const right = range->end - middle > 1 ? level->right_keys : NULL;
    fill_last_vector(range->keys, range->count);
    const size_t ones = numbers->kernels->partition(
        level->bits, left, right, range->keys, range->count, numbers->model.least_keys[middle]);
    halves[0] =
        (struct class_range){range->first, middle, left, level->left_symbols, range->count - ones};
    halves[1] = (struct class_range){middle, range->end, right, level->right_symbols, ones};
}
