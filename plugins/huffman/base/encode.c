/* Gathers spans into sections, and writes their bytes and their numbers. */
#include "plugins/huffman/base/encode.h"

#include "plugins/huffman/base/model.h"

enum {
    /* More numbers than this would push a section's planes out of the second-level cache. */
    MOST_NUMBERS = 128 << 10,

    /* A number can take its own width twice: in its planes, and as an escape. The rest is ample for
     * the spans, the headers of segments and the slack. */
    SECTION_BOUND = 2 * BASE_SECTION + (256 << 10)
};

void base_encoder_init(struct base_encoder *encoder, const struct huffman_kernels *kernels)
{
    encoder->kernels = base_kernels_beside(kernels);
    encoder->numbers.kernels = kernels;
    encoder->planes.partitioner.kernels = kernels;
    encoder->planes.table.kind = HUFFMAN_CANONICAL;
    encoder->planes.table.arity = 2;
}

void base_encoder_free(struct base_encoder *encoder)
{
    huffman_encoder_free(&encoder->planes);
    free(encoder->numbers.scratch.bytes);
    free(encoder->fits.bytes);
    free(encoder->spans.bytes);
    free(encoder->alone.bytes);
    free(encoder->coded.bytes);
}

static void put_number(struct base_encoder *encoder, uint64_t value, size_t size)
{
    store_le(encoder->at, value, size);
    encoder->at += size;
}

static void put_spans(struct base_encoder *encoder, const struct base_section *section)
{
    for (size_t i = 0; i < section->span_count; i++) {
        const struct base_span *const span = &section->spans[i];
        const int64_t shift = (int64_t)span->base_at - span->at;
        const bool moves = span->kind != SPAN_ALONE && shift != encoder->shift;
        const uint32_t kind = span->kind == SPAN_WIDE ? 3 : span->kind;
        put_number(encoder,
                   (span->size - 1) | kind << BASE_SIZE_BITS | (moves ? BASE_SPAN_MOVES : 0) |
                       (i + 1 == section->span_count ? BASE_SPAN_IS_LAST : 0),
                   BASE_SPAN_HEADER);
        if (moves) {
            put_number(encoder, span->base_at, BASE_POSITION_SIZE);
            encoder->shift = shift;
        }
    }
}

static bool put_alone(struct base_encoder *encoder, const struct base_pair *pair,
                      const struct base_section *section)
{
    const size_t size = section_bytes(section, SPAN_ALONE);
    if (size == 0)
        return true;
    if (!reserve(&encoder->alone, size))
        return false;
    uint8_t *end = encoder->alone.bytes;
    for (size_t i = 0; i < section->span_count; i++) {
        const struct base_span *const span = &section->spans[i];
        if (span->kind == SPAN_ALONE) {
            memcpy(end, pair->in + span->at, span->size);
            end += span->size;
        }
    }
    size_t written = 0;
    if (!huffman_encode(&encoder->planes, encoder->alone.bytes, size,
                        encoder->at + BASE_LENGTH_SIZE, &written))
        return false;
    put_number(encoder, written, BASE_LENGTH_SIZE);
    encoder->at += written;
    return true;
}

static bool put_planes(struct base_encoder *encoder, const uint8_t *planes, size_t plane_count,
                       size_t size)
{
    for (size_t plane = 0; plane < plane_count; plane++)
        if (!huffman_encode_steady_plane(&encoder->planes, planes + plane * encoder->numbers.pitch,
                                         size, &encoder->at))
            return false;
    return true;
}

static bool put_classes(struct base_encoder *encoder, const struct class_level *level,
                        const struct class_range *range)
{
    if (range->end - range->first == 1)
        return put_planes(encoder, range->symbols, 1, range->count);
    struct class_range halves[2];
    base_halve_classes(&encoder->numbers, level, range, halves);
    halves[0].symbols = range->symbols;
    encoder->kernels->split(halves[0].symbols, halves[1].symbols, range->symbols, level->bits,
                            range->count);
    return put_classes(encoder, level + 1, &halves[0]) &&
           put_classes(encoder, level + 1, &halves[1]);
}

static bool put_escapes(struct base_encoder *encoder, const uint8_t *in)
{
    const struct base_numbers *const numbers = &encoder->numbers;
    const unsigned width = numbers->model.width;
    const size_t count = numbers->escape_count;
    const uint64_t upper_bits = ~low_bits(numbers->model.low_bits);
    for (size_t byte = 0; byte < width; byte++) {
        uint8_t *const plane = numbers->escape_planes + byte * numbers->pitch;
        const uint32_t *const escapes = numbers->escapes;
        for (size_t i = 0; i < count; i++)
            plane[i] = in[escapes[i] + byte] & (uint8_t)(upper_bits >> 8 * byte);
    }
    return put_planes(encoder, numbers->escape_planes, width, count);
}

static bool put_numbers(struct base_encoder *encoder, const struct base_pair *pair,
                        const struct base_section *section, enum span_kind kind)
{
    struct base_numbers *const numbers = &encoder->numbers;
    const struct base_model *const model = &numbers->model;
    const unsigned width = kind;
    const size_t count = section_bytes(section, kind) / width;
    if (count == 0)
        return true;
    numbers->model = base_choose_model(pair, section, width, count);
    if (!base_numbers_reserve(numbers, count))
        return false;
    for (struct base_tile tile = {0}; base_next_tile(&tile, section, width);) {
        encoder->kernels->subtract(numbers->tile, pair->in + tile.at, pair->base + tile.base_at,
                                   tile.size, width, model->low_bits);
        numbers->kernels->split_planes(numbers->planes + tile.index, numbers->pitch, numbers->tile,
                                       tile.size, width);
        encoder->kernels->find_keys(numbers->keys + tile.index, pair->base + tile.base_at,
                                    tile.size, width);
    }
    base_list_escapes(numbers, section);

    put_number(encoder, model->low_bits, 1);
    put_number(encoder, model->class_count, 1);
    for (size_t i = 1; i < model->class_count; i++)
        put_number(encoder, model->least_keys[i], 1);
    const struct class_range all = {0, model->class_count, numbers->keys, symbols_of(numbers),
                                    count};
    return put_classes(encoder, numbers->levels, &all) &&
           put_planes(encoder, numbers->planes, divide_up(model->low_bits, 8), count) &&
           put_escapes(encoder, pair->in);
}

static struct base_section plan_section(const struct base_encoder *encoder,
                                        const struct base_pair *pair, size_t start)
{
    const struct base_fit *const fits = (const void *)encoder->fits.bytes;
    struct base_span *const spans = (void *)encoder->spans.bytes;
    size_t count = 0;
    size_t at = start;
    size_t numbers = 0;
    while (at < pair->size && count < BASE_MAX_SPANS && numbers < MOST_NUMBERS) {
        struct base_span span = base_span_at(pair, fits, at);
        const size_t width = span.kind >= SPAN_NARROW ? span.kind : 1;
        size_t most = (start + BASE_SECTION - at) / width;
        if (width > 1)
            most = min_size(most, MOST_NUMBERS - numbers);
        span.size = (uint32_t)min_size(span.size, most * width);
        if (span.size == 0)
            break;
        spans[count++] = span;
        at += span.size;
        numbers += width > 1 ? span.size / width : 0;
    }
    return (struct base_section){spans, count};
}

bool base_encode(struct base_encoder *encoder, const struct base_pair *pair, uint8_t *out,
                 size_t *written)
{
    *written = 0;
    if (!reserve(&encoder->fits, (pair->size / BASE_CELL + 1) * sizeof(struct base_fit)))
        return false;
    if (!base_fit_cells(encoder->kernels, pair, (void *)encoder->fits.bytes))
        return true;
    if (!reserve(&encoder->spans, BASE_MAX_SPANS * sizeof(struct base_span)) ||
        !reserve(&encoder->coded, SECTION_BOUND))
        return false;
    out[0] = BASE_VERSION;
    size_t size = 1;
    encoder->shift = 0;
    for (size_t at = 0; at < pair->size;) {
        const struct base_section section = plan_section(encoder, pair, at);
        encoder->at = encoder->coded.bytes;
        put_spans(encoder, &section);
        if (!put_alone(encoder, pair, &section) ||
            !put_numbers(encoder, pair, &section, SPAN_NARROW) ||
            !put_numbers(encoder, pair, &section, SPAN_WIDE))
            return false;
        const size_t coded = (size_t)(encoder->at - encoder->coded.bytes);
        if (coded >= pair->size - size)
            return true;
        memcpy(out + size, encoder->coded.bytes, coded);
        size += coded;
        const struct base_span *const last = &section.spans[section.span_count - 1];
        at = (size_t)last->at + last->size;
    }
    *written = size;
    return true;
}
