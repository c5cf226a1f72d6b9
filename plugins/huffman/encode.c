/* Cuts a block into sections, planes and segments, and chooses how to code each segment. */
#include "plugins/huffman/encode.h"

#include "plugins/huffman/repeats.h"
#include "plugins/huffman/stride.h"

enum {
    /* A canonical segment grows by chunks. A chunk is one plane's share of CHUNK bytes, but at
     * least LEAST_CHUNK. It joins the segment unless a new table would save more than the table's
     * size and its price. */
    CHUNK = 32 << 10,
    LEAST_CHUNK = 8 << 10,
    SAMPLED_SHARE = 8,

    STATIC_SEGMENT = 128 << 10,

    /* The rarest symbols count as one in 2^12 at least. That gathers them in a few flat leaves, and
     * nearly always keeps the tree within the length limit. */
    RAREST_SHIFT = 12,

    /* A canonical segment that would shrink by less than one part in this many is stored. */
    LEAST_GAIN = 128,

    /* Distances are slower to decode than planes, so they must save one part in this many. */
    LEAST_REPEAT_GAIN = 16,

    /* Beyond two bytes a symbol, the most that a table and the last fields of its nodes take. */
    GROWTH = 2048
};

/* How much size the encoder gives for speed. */
struct huffman_pace {
    bool samples;              /* It counts only a part of each chunk. */
    uint32_t table_price_bits; /* This stands for the time to make and read a table. */
    unsigned passes_a_bit;     /* As for huffman_flatten_lengths(). */
    size_t least_flattened;    /* On a shorter segment, that would take more time than it saves. */
};

/* Planes are coded to be small. Plain bytes are left to this codec only for its speed. */
static const struct huffman_pace thorough = {false, 1024, 24, 32 << 10};
static const struct huffman_pace hasty = {true, 6000, 8, 32 << 10};
static const struct huffman_pace steady = {true, 0, 8, 8 << 10};

struct segment {
    const uint8_t *bytes;
    size_t size;
    bool is_sampled; /* Its counts are estimates, and may lack a symbol. */
    struct huffman_cost cost;
    uint32_t counts[HUFFMAN_SYMBOLS];
};

/* The host stores a block that does not shrink, so a block of one segment may keep its code. */
static size_t allowed_growth(size_t block_size)
{
    return min_size(block_size, STATIC_SEGMENT) + GROWTH;
}

size_t huffman_bound(size_t size)
{
    /* A header for each section, for each plane's last segment, and for each chunk. An array may
     * have planes of distances, and a section of odd bytes on either side. */
    const size_t for_array = 1 + HUFFMAN_MAX_STRIDE + HUFFMAN_DISTANCE_SIZE + 2 * 2;
    const size_t parts = divide_up(size, HUFFMAN_LEAST_ARRAY) * for_array + size / LEAST_CHUNK;
    return HUFFMAN_BLOCK_HEADER + parts * HUFFMAN_PART_HEADER + size + allowed_growth(size) +
           HUFFMAN_SLACK;
}

static void put_bytes(struct huffman_encoder *encoder, const uint8_t *bytes, size_t size)
{
    memcpy(encoder->partitioner.at, bytes, size);
    encoder->partitioner.at += size;
}

static void put_part(struct huffman_encoder *encoder, unsigned kind, unsigned scale, size_t size)
{
    const uint64_t upper = (uint64_t)kind << HUFFMAN_SCALE_BITS | scale;
    store_le(encoder->partitioner.at, upper << HUFFMAN_SIZE_BITS | (size - 1), HUFFMAN_PART_HEADER);
    encoder->partitioner.at += HUFFMAN_PART_HEADER;
}

static void put_stored(struct huffman_encoder *encoder, const uint8_t *in, size_t size)
{
    put_part(encoder, HUFFMAN_STORED, 0, size);
    put_bytes(encoder, in, size);
}

static bool is_canonical_binary(const struct huffman_encoder *encoder)
{
    return encoder->table.kind == HUFFMAN_CANONICAL && encoder->table.arity == 2;
}

/* Writes a segment in the current code, or stores it if that is smaller. */
static void put_coded(struct huffman_encoder *encoder, const uint8_t *in, size_t size)
{
    /* Short runs stay in the first-level cache. Long ones pay less for a tree of many nodes. */
    const unsigned scale = is_canonical_binary(encoder) ? 1 : 3;
    const size_t run = (size_t)HUFFMAN_MIN_RUN << scale;
    const size_t table_size = encoder->has_code ? 0 : encoder->table.size;
    const size_t most = size == encoder->block_size ? size + allowed_growth(size) : size - 1;
    struct huffman_partitioner *const partitioner = &encoder->partitioner;
    uint8_t *const start = partitioner->at;

    bool fits = table_size <= most;
    if (fits) {
        put_part(encoder, encoder->has_code ? HUFFMAN_SAME_CODE : encoder->table.kind, scale, size);
        partitioner->limit = partitioner->at + most;
        put_bytes(encoder, encoder->table.bytes, table_size);
    }
    for (size_t at = 0; fits && at < size; at += run)
        fits = huffman_partition_run(partitioner, in + at, min_size(run, size - at));
    if (fits) {
        encoder->has_code = encoder->fixed;
    } else {
        partitioner->at = start;
        put_stored(encoder, in, size);
    }
}

/* The encoder's tree is read from the table, so it cannot differ from the decoder's. */
static bool make_code(struct huffman_encoder *encoder, const struct huffman_alphabet *alphabet)
{
    struct huffman_table *const table = &encoder->table;
    struct huffman_tree *const tree = &encoder->partitioner.tree;
    if (!huffman_design_table(table, alphabet))
        return false;
    struct huffman_reader reader = {.at = table->bytes, .left = table->size};
    tree->arity = table->arity;
    const bool sound = table->kind == HUFFMAN_STATIC ? huffman_read_static(tree, &reader)
                                                     : huffman_read_canonical(tree, &reader);
    if (!sound)
        return false;
    return huffman_rank_tree(&encoder->partitioner);
}

bool huffman_fix_code(struct huffman_encoder *encoder, const uint64_t weights[HUFFMAN_SYMBOLS])
{
    uint64_t total = 0;
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        total += weights[symbol];
    /* Limiting the lengths needs the cost of the code to fit 64 bits too. */
    const bool heavy = encoder->table.kind == HUFFMAN_CANONICAL && total > UINT64_MAX / 16;
    struct huffman_alphabet alphabet = {.count = HUFFMAN_SYMBOLS};
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++) {
        alphabet.symbols[symbol] = (uint8_t)symbol;
        alphabet.weights[symbol] = heavy ? weights[symbol] / 16 : weights[symbol];
    }
    encoder->fixed = true;
    return make_code(encoder, &alphabet);
}

static bool gains_too_little(size_t bits, size_t size)
{
    return bits / 8 > size - size / LEAST_GAIN;
}

static bool put_counted(struct huffman_encoder *encoder, struct segment *segment)
{
    const size_t size = segment->size;
    const bool for_speed = is_canonical_binary(encoder);
    if (for_speed && gains_too_little(segment->cost.bits, size)) {
        put_stored(encoder, segment->bytes, size);
        return true;
    }
    if (segment->is_sampled && segment->cost.symbols < HUFFMAN_SYMBOLS)
        encoder->partitioner.kernels->add_missing(segment->counts, segment->bytes, size);
    const uint32_t least = for_speed ? (uint32_t)(size >> RAREST_SHIFT) : 0;
    struct huffman_alphabet alphabet;
    size_t count = 0;
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++) {
        const uint32_t weight = segment->counts[symbol];
        alphabet.symbols[count] = (uint8_t)symbol;
        alphabet.weights[count] = weight > least ? weight : least;
        count += weight > 0;
    }
    if (count == 1) {
        put_part(encoder, HUFFMAN_CONSTANT, 0, size);
        put_bytes(encoder, segment->bytes, 1);
        return true;
    }
    alphabet.count = count;
    alphabet.passes_a_bit =
        for_speed && size >= encoder->pace->least_flattened ? encoder->pace->passes_a_bit : 0;
    if (!make_code(encoder, &alphabet))
        return false;
    put_coded(encoder, segment->bytes, size);
    return true;
}

static void count_segment(const struct huffman_kernels *kernels, struct segment *segment,
                          const uint8_t *bytes, size_t size)
{
    segment->bytes = bytes;
    segment->size = size;
    segment->is_sampled = false;
    kernels->histogram(segment->counts, bytes, size);
    segment->cost = kernels->estimate(segment->counts, (uint32_t)size);
}

/* Counts one piece of every SAMPLED_SHARE, and meanwhile fetches the next chunk into the cache.
 * Which piece it is varies, since data often has a period. */
static void sample_chunk(const struct huffman_kernels *kernels, struct segment *segment,
                         const uint8_t *bytes)
{
    enum { PIECE = 32, STEP = PIECE * SAMPLED_SHARE, TABLES = 4, LINE = 64 };
    uint32_t tables[TABLES][HUFFMAN_SYMBOLS] = {{0}};
    for (size_t step = 0; step < CHUNK / STEP; step++) {
        const uint8_t *const piece =
            bytes + step * STEP + (step * 157 >> 5) % SAMPLED_SHARE * PIECE;
        HUFFMAN_UNROLL
        for (size_t line = 0; line < STEP; line += LINE)
            prefetch((uintptr_t)bytes + CHUNK + step * STEP + line);
        HUFFMAN_UNROLL
        for (size_t i = 0; i < PIECE; i++)
            tables[i % TABLES][piece[i]] += SAMPLED_SHARE;
    }
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        segment->counts[symbol] =
            tables[0][symbol] + tables[1][symbol] + tables[2][symbol] + tables[3][symbol];
    segment->bytes = bytes;
    segment->size = CHUNK;
    segment->is_sampled = true;
    segment->cost = kernels->estimate(segment->counts, CHUNK);
}

static void count_chunk(const struct huffman_encoder *encoder, struct segment *segment,
                        const uint8_t *bytes, size_t size)
{
    if (encoder->pace->samples && size == CHUNK)
        sample_chunk(encoder->partitioner.kernels, segment, bytes);
    else
        count_segment(encoder->partitioner.kernels, segment, bytes, size);
}

/* Appends the chunk to the segment if one code suits both. */
static bool try_append(const struct huffman_encoder *encoder, struct segment *segment,
                       const struct segment *chunk)
{
    const struct huffman_kernels *const kernels = encoder->partitioner.kernels;
    struct segment both;
    both.is_sampled = segment->is_sampled || chunk->is_sampled;
    both.bytes = segment->bytes;
    both.size = segment->size + chunk->size;
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        both.counts[symbol] = segment->counts[symbol] + chunk->counts[symbol];
    both.cost = kernels->estimate(both.counts, (uint32_t)both.size);
    if (both.cost.bits > segment->cost.bits + chunk->cost.bits + overhead_bits(chunk->cost) +
                             encoder->pace->table_price_bits)
        return false;
    *segment = both;
    return true;
}

enum { SAMPLE_PIECES = 32, SAMPLE_PIECE = 128, PLANE_SAMPLE = SAMPLE_PIECES * SAMPLE_PIECE };

/* Counts PLANE_SAMPLE bytes from all over a plane that has at least so many. */
static void sample_plane(const struct huffman_kernels *kernels, struct segment *sample,
                         const uint8_t *in, size_t size)
{
    uint8_t bytes[PLANE_SAMPLE];
    for (size_t i = 0; i < SAMPLE_PIECES; i++)
        memcpy(bytes + i * SAMPLE_PIECE, in + i * (size - SAMPLE_PIECE) / (SAMPLE_PIECES - 1),
               SAMPLE_PIECE);
    count_segment(kernels, sample, bytes, sizeof bytes);
    sample->bytes = in;
}

/* Most planes of most arrays are noise, and a sample tells so much sooner than counting it all. */
static bool is_noise(const struct huffman_kernels *kernels, const uint8_t *in, size_t size)
{
    if (size < 4 * PLANE_SAMPLE)
        return false;
    struct segment sample;
    sample_plane(kernels, &sample, in, size);
    return gains_too_little(sampled_bits(sample.cost), PLANE_SAMPLE);
}

static bool put_plane(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                      unsigned stride)
{
    if (size == 0)
        return true;
    if (encoder->fixed) {
        for (size_t at = 0; at < size; at += STATIC_SEGMENT)
            put_coded(encoder, in + at, min_size(STATIC_SEGMENT, size - at));
        return true;
    }
    const struct huffman_kernels *const kernels = encoder->partitioner.kernels;
    if (stride > 1 && is_canonical_binary(encoder) && is_noise(kernels, in, size)) {
        put_stored(encoder, in, size);
        return true;
    }
    const bool adapt = encoder->table.kind == HUFFMAN_CANONICAL;
    const size_t share = CHUNK / stride > LEAST_CHUNK ? CHUNK / stride : LEAST_CHUNK;
    const size_t step = adapt ? share : STATIC_SEGMENT;
    struct segment segment;
    count_chunk(encoder, &segment, in, min_size(step, size));
    for (size_t at = step; at < size; at += step) {
        struct segment chunk;
        count_chunk(encoder, &chunk, in + at, min_size(step, size - at));
        if (adapt && try_append(encoder, &segment, &chunk))
            continue;
        if (!put_counted(encoder, &segment))
            return false;
        segment = chunk;
    }
    return put_counted(encoder, &segment);
}

static bool put_planes(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                       unsigned stride, bool moves_signs)
{
    if (stride == 1)
        return put_plane(encoder, in, size, stride);
    if (!reserve(&encoder->planes, HUFFMAN_PLANES_SIZE))
        return false;
    uint8_t *const planes = encoder->planes.bytes;
    const size_t pitch = plane_pitch(size, stride);
    const struct huffman_kernels *const kernels = encoder->partitioner.kernels;
    kernels->split_planes(planes, pitch, in, size, stride);
    if (moves_signs)
        kernels->move_signs(planes + (stride - 1) * pitch, planes + (stride - 2) * pitch,
                            size / stride, false);
    for (unsigned plane = 0; plane < stride; plane++) {
        if (!put_plane(encoder, planes + plane * pitch, plane_size(size, stride, plane), stride))
            return false;
    }
    return true;
}

static bool put_section(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                        unsigned stride, bool moves_signs)
{
    if (size == 0)
        return true;
    put_part(encoder, moves_signs ? HUFFMAN_MOVED_SIGNS : 0, floor_log2(stride), size);
    return put_planes(encoder, in, size, stride, moves_signs);
}

struct repeats {
    uint16_t seen[1 << HUFFMAN_SEEN_BITS];
    uint8_t distances[HUFFMAN_SECTION / HUFFMAN_LEAST_REPEATED_STRIDE * HUFFMAN_DISTANCE_SIZE];
    uint8_t fresh[HUFFMAN_SECTION];
};

/* Whether the distances and the new numbers should code smaller than all the numbers. Even stored
 * they must be no larger, for the sake of huffman_bound(). */
static bool repeats_pay(const struct huffman_kernels *kernels, const struct repeats *repeats,
                        size_t count, size_t fresh_count, const struct huffman_array *array)
{
    const size_t distances_size = count * HUFFMAN_DISTANCE_SIZE;
    if (distances_size > (count - fresh_count) * array->stride)
        return false;
    const struct huffman_array distances =
        huffman_study_array(kernels, repeats->distances, distances_size, HUFFMAN_DISTANCE_SIZE);
    const uint64_t bits = distances.bits + array->bits * fresh_count / count;
    return distances.bits > 0 && bits < array->bits - array->bits / LEAST_REPEAT_GAIN;
}

static bool put_numbers(struct huffman_encoder *encoder, const uint8_t *in, size_t count,
                        const struct huffman_array *array)
{
    const unsigned stride = array->stride;
    if (!array->may_repeat)
        return put_section(encoder, in, count * stride, stride, array->moves_signs);
    if (!reserve(&encoder->repeats, sizeof(struct repeats)))
        return false;
    struct repeats *const repeats = (void *)encoder->repeats.bytes;
    const size_t fresh_count = huffman_find_repeats(repeats->distances, repeats->fresh, in, count,
                                                    stride, repeats->seen, HUFFMAN_SEEN_BITS);
    if (!repeats_pay(encoder->partitioner.kernels, repeats, count, fresh_count, array))
        return put_section(encoder, in, count * stride, stride, array->moves_signs);
    put_part(encoder, HUFFMAN_REPEATS | (array->moves_signs ? HUFFMAN_MOVED_SIGNS : 0),
             floor_log2(stride), count * stride);
    if (!put_planes(encoder, repeats->distances, count * HUFFMAN_DISTANCE_SIZE,
                    HUFFMAN_DISTANCE_SIZE, false))
        return false;
    return put_planes(encoder, repeats->fresh, fresh_count * stride, stride, array->moves_signs);
}

/* Whole numbers need a section that begins and ends with one. */
static bool put_array(struct huffman_encoder *encoder, const uint8_t *in, size_t size)
{
    const struct huffman_kernels *const kernels = encoder->partitioner.kernels;
    const struct huffman_array array = huffman_study_array(kernels, in, size, encoder->stride);
    if (encoder->fixed || !(array.moves_signs || array.may_repeat))
        return put_section(encoder, in, size, array.stride, false);
    const size_t count = (size - array.start) / array.stride;
    const size_t end = array.start + count * array.stride;
    if (!put_section(encoder, in, array.start, 1, false))
        return false;
    if (!put_numbers(encoder, in + array.start, count, &array))
        return false;
    return put_section(encoder, in + end, size - end, 1, false);
}

bool huffman_encode(struct huffman_encoder *encoder, const uint8_t *in, size_t size, uint8_t *out,
                    size_t *written)
{
    out[0] = HUFFMAN_VERSION;
    out[1] = (uint8_t)(encoder->table.arity - 1);
    encoder->partitioner.at = out + HUFFMAN_BLOCK_HEADER;
    encoder->has_code = false;
    encoder->block_size = size;
    encoder->pace = encoder->stride == 1 && is_canonical_binary(encoder) ? &hasty : &thorough;
    for (size_t at = 0, section = 0; at < size; at += section) {
        section = min_size(HUFFMAN_SECTION, size - at);
        if (encoder->stride != 1 && !encoder->fixed)
            section = huffman_measure_array(in + at, section);
        if (!put_array(encoder, in + at, section))
            return false;
    }
    *written = (size_t)(encoder->partitioner.at - out);
    return true;
}

bool huffman_encode_plane(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                          uint8_t **out)
{
    encoder->partitioner.at = *out;
    encoder->block_size = 0; /* No segment is a whole block, so none may grow. */
    encoder->pace = &thorough;
    if (is_noise(encoder->partitioner.kernels, in, size))
        put_stored(encoder, in, size);
    else if (!put_plane(encoder, in, size, 1))
        return false;
    *out = encoder->partitioner.at;
    return true;
}

bool huffman_encode_steady_plane(struct huffman_encoder *encoder, const uint8_t *in, size_t size,
                                 uint8_t **out)
{
    if (size <= PLANE_SAMPLE)
        return huffman_encode_plane(encoder, in, size, out);
    encoder->partitioner.at = *out;
    encoder->block_size = 0;
    encoder->pace = &steady;
    struct segment segment;
    sample_plane(encoder->partitioner.kernels, &segment, in, size);
    segment.size = size;
    segment.is_sampled = true;
    segment.cost.bits = (uint32_t)((uint64_t)sampled_bits(segment.cost) * size / PLANE_SAMPLE);
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        segment.counts[symbol] = (uint32_t)(segment.counts[symbol] * size / PLANE_SAMPLE);
    if (!put_counted(encoder, &segment))
        return false;
    *out = encoder->partitioner.at;
    return true;
}

size_t huffman_plane_bound(size_t size)
{
    return size + divide_up(size, LEAST_CHUNK) * HUFFMAN_PART_HEADER;
}

void huffman_encoder_free(struct huffman_encoder *encoder)
{
    prefix_tree_free(&encoder->table.builder);
    free(encoder->partitioner.walk.bytes);
    free(encoder->partitioner.digits.bytes);
    free(encoder->planes.bytes);
    free(encoder->repeats.bytes);
}
