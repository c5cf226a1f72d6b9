/* Cuts a block into sections, planes and segments, and chooses how to code each segment. */
#include "plugins/huffman/encode.h"

#include "plugins/huffman/stride.h"

enum {
    /* A canonical segment grows by chunks. A chunk is one plane's share of CHUNK bytes, but at
     * least LEAST_CHUNK. It joins the segment unless a new table would save more than the table's
     * size plus TABLE_PRICE_BITS, which stands for the time to make and read a table. */
    CHUNK = 32 << 10,
    LEAST_CHUNK = 8 << 10,
    TABLE_PRICE_BITS = 1024,

    STATIC_SEGMENT = 128 << 10,

    /* The rarest symbols count as one in 2^12 at least. That gathers them in a few flat leaves, and
     * nearly always keeps the tree within the length limit. */
    RAREST_SHIFT = 12,

    /* On a shorter segment, flattening the lengths would take more time than it saves. */
    LEAST_FLATTENED = 32 << 10,

    /* A canonical segment that would shrink by less than one part in this many is stored. */
    LEAST_GAIN = 128,

    /* Beyond two bytes a symbol, the most that a table and the last fields of its nodes take. */
    GROWTH = 2048
};

struct segment {
    const uint8_t *bytes;
    size_t size;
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
    /* A header for each section, for each plane's last segment, and for each chunk. */
    const size_t parts =
        divide_up(size, HUFFMAN_LEAST_ARRAY) * (1 + HUFFMAN_MAX_STRIDE) + size / LEAST_CHUNK;
    return HUFFMAN_BLOCK_HEADER + parts * HUFFMAN_PART_HEADER + size + allowed_growth(size) +
           HUFFMAN_SLACK;
}

static void put_bytes(struct huffman_encoder *encoder, const uint8_t *bytes, size_t size)
{
    memcpy(encoder->partitioner.at, bytes, size);
    encoder->partitioner.at += size;
}

static void put_part(struct huffman_encoder *encoder, enum huffman_kind kind, unsigned scale,
                     size_t size)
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

static bool put_counted(struct huffman_encoder *encoder, const struct segment *segment)
{
    const size_t size = segment->size;
    if (segment->cost.symbols == 1) {
        put_part(encoder, HUFFMAN_CONSTANT, 0, size);
        put_bytes(encoder, segment->bytes, 1);
        return true;
    }
    const bool for_speed = is_canonical_binary(encoder);
    if (for_speed && gains_too_little(segment->cost.bits, size)) {
        put_stored(encoder, segment->bytes, size);
        return true;
    }
    const uint32_t least = for_speed ? (uint32_t)(size >> RAREST_SHIFT) : 0;
    struct huffman_alphabet alphabet;
    size_t count = 0;
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++) {
        const uint32_t weight = segment->counts[symbol];
        alphabet.symbols[count] = (uint8_t)symbol;
        alphabet.weights[count] = weight > least ? weight : least;
        count += weight > 0;
    }
    alphabet.count = count;
    alphabet.flatten = for_speed && size >= LEAST_FLATTENED;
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
    kernels->histogram(segment->counts, bytes, size);
    segment->cost = kernels->estimate(segment->counts, (uint32_t)size);
}

/* Appends the chunk to the segment if one code suits both. */
static bool try_append(const struct huffman_kernels *kernels, struct segment *segment,
                       const struct segment *chunk)
{
    struct segment both;
    both.bytes = segment->bytes;
    both.size = segment->size + chunk->size;
    for (size_t symbol = 0; symbol < HUFFMAN_SYMBOLS; symbol++)
        both.counts[symbol] = segment->counts[symbol] + chunk->counts[symbol];
    both.cost = kernels->estimate(both.counts, (uint32_t)both.size);
    if (both.cost.bits >
        segment->cost.bits + chunk->cost.bits + overhead_bits(chunk->cost) + TABLE_PRICE_BITS)
        return false;
    *segment = both;
    return true;
}

/* Most planes of most arrays are noise, and a sample tells so much sooner than counting it all. */
static bool is_noise(const struct huffman_kernels *kernels, const uint8_t *in, size_t size)
{
    enum { PIECES = 32, PIECE = 128 };
    uint8_t bytes[PIECES * PIECE];
    if (size < 4 * sizeof bytes)
        return false;
    for (size_t i = 0; i < PIECES; i++)
        memcpy(bytes + i * PIECE, in + i * (size - PIECE) / (PIECES - 1), PIECE);
    struct segment sample;
    count_segment(kernels, &sample, bytes, sizeof bytes);
    return gains_too_little(sampled_bits(sample.cost), sizeof bytes);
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
    count_segment(kernels, &segment, in, min_size(step, size));
    for (size_t at = step; at < size; at += step) {
        struct segment chunk;
        count_segment(kernels, &chunk, in + at, min_size(step, size - at));
        if (adapt && try_append(kernels, &segment, &chunk))
            continue;
        if (!put_counted(encoder, &segment))
            return false;
        segment = chunk;
    }
    return put_counted(encoder, &segment);
}

static bool put_section(struct huffman_encoder *encoder, const uint8_t *in, size_t size)
{
    const struct huffman_kernels *const kernels = encoder->partitioner.kernels;
    const unsigned stride =
        encoder->stride ? encoder->stride : huffman_choose_stride(kernels, in, size);
    put_part(encoder, HUFFMAN_PLANES, floor_log2(stride), size);
    if (stride == 1)
        return put_plane(encoder, in, size, stride);

    if (!reserve(&encoder->planes, HUFFMAN_PLANES_SIZE))
        return false;
    const size_t pitch = plane_pitch(size, stride);
    kernels->split_planes(encoder->planes.bytes, pitch, in, size, stride);
    for (unsigned plane = 0; plane < stride; plane++) {
        if (!put_plane(encoder, encoder->planes.bytes + plane * pitch,
                       plane_size(size, stride, plane), stride))
            return false;
    }
    return true;
}

bool huffman_encode(struct huffman_encoder *encoder, const uint8_t *in, size_t size, uint8_t *out,
                    size_t *written)
{
    out[0] = HUFFMAN_VERSION;
    out[1] = (uint8_t)(encoder->table.arity - 1);
    encoder->partitioner.at = out + HUFFMAN_BLOCK_HEADER;
    encoder->has_code = false;
    encoder->block_size = size;
    for (size_t at = 0, section = 0; at < size; at += section) {
        section = min_size(HUFFMAN_SECTION, size - at);
        if (encoder->stride != 1 && !encoder->fixed)
            section = huffman_measure_array(in + at, section);
        if (!put_section(encoder, in + at, section))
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
    if (is_noise(encoder->partitioner.kernels, in, size))
        put_stored(encoder, in, size);
    else if (!put_plane(encoder, in, size, 1))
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
}
