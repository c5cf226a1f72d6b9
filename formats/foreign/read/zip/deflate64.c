/* Decodes Deflate64. */
#include "formats/foreign/read/zip/deflate64.h"

#include <stdlib.h>
#include <string.h>

enum {
    WINDOW = 64 << 10,
    LONGEST_MATCH = 3 + 0xFFFF,
    STEP = 256 << 10, /* A call decodes this much, and the rest of its last match. */
    MAX_BITS = 15,
    TABLE_BITS = 10,
    END_OF_BLOCK = 256,
    LAST_LENGTH_CODE = 285,
    LITERAL_CODES = 288,
    DISTANCE_CODES = 32,
    LENGTH_CODES = 19
};

/* A canonical prefix code. */
struct deflate64_code {
    uint16_t table[1 << TABLE_BITS]; /* For a short code, 16 * its symbol + its length. Else 0. */
    uint16_t counts[MAX_BITS + 1];   /* By length. */
    uint16_t symbols[LITERAL_CODES]; /* In the order of their codes. */
};

enum state { AT_BLOCK, IN_STORED_BLOCK, IN_CODED_BLOCK, ENDED, DAMAGED };

struct deflate64 {
    struct byte_source source;
    struct bytes coded;
    uint64_t bits; /* The next one is the lowest. */
    unsigned bit_count;

    enum state state;
    bool is_last_block;
    uint32_t stored_left;
    struct deflate64_code literals;
    struct deflate64_code distances;

    size_t size;
    uint8_t out[WINDOW + STEP + LONGEST_MATCH];
};

struct deflate64 *deflate64_new(void)
{
    return malloc(sizeof(struct deflate64));
}

void deflate64_start(struct deflate64 *decoder, struct byte_source source)
{
    decoder->source = source;
    decoder->coded = (struct bytes){0};
    decoder->bits = 0;
    decoder->bit_count = 0;
    decoder->state = AT_BLOCK;
    decoder->size = 0;
}

/* Makes at least 16 bits available, unless the data ends. */
static inline void refill(struct deflate64 *decoder)
{
    if (decoder->bit_count >= 16)
        return;
    while (decoder->bit_count <= 56) {
        if (decoder->coded.size == 0)
            decoder->coded = decoder->source.take(decoder->source.context);
        if (decoder->coded.size == 0)
            return;
        decoder->bits |= (uint64_t)*decoder->coded.data << decoder->bit_count;
        decoder->bit_count += 8;
        decoder->coded.data++;
        decoder->coded.size--;
    }
}

static inline uint32_t read_bits(struct deflate64 *decoder, unsigned count)
{
    refill(decoder);
    if (count > decoder->bit_count) {
        decoder->state = DAMAGED;
        return 0;
    }
    const uint32_t value = (uint32_t)decoder->bits & ((1U << count) - 1);
    decoder->bits >>= count;
    decoder->bit_count -= count;
    return value;
}

static unsigned reverse_bits(unsigned value, unsigned count)
{
    unsigned reversed = 0;
    for (unsigned at = 0; at < count; at++)
        reversed = reversed << 1 | (value >> at & 1);
    return reversed;
}

/* False if the lengths ask for more codes than there are. Codes that stay unused are damage only
 * when they are met. */
static bool build_code(struct deflate64_code *code, const uint8_t *lengths, unsigned count)
{
    memset(code, 0, sizeof *code);
    for (unsigned symbol = 0; symbol < count; symbol++)
        code->counts[lengths[symbol]]++;
    unsigned next_code[MAX_BITS + 1] = {0};
    unsigned next_place[MAX_BITS + 1] = {0};
    for (unsigned length = 1, first = 0, place = 0; length <= MAX_BITS; length++) {
        next_code[length] = first;
        next_place[length] = place;
        place += code->counts[length];
        if (first + code->counts[length] > 1U << length)
            return false;
        first = (first + code->counts[length]) << 1;
    }
    for (unsigned symbol = 0; symbol < count; symbol++) {
        const unsigned length = lengths[symbol];
        if (length == 0)
            continue;
        code->symbols[next_place[length]++] = (uint16_t)symbol;
        const unsigned bits = reverse_bits(next_code[length]++, length);
        for (unsigned at = bits; length <= TABLE_BITS && at < 1 << TABLE_BITS; at += 1U << length)
            code->table[at] = (uint16_t)(symbol << 4 | length);
    }
    return true;
}

static unsigned read_long_symbol(struct deflate64 *decoder, const struct deflate64_code *code)
{
    unsigned rank = 0; /* Of the bits so far, among the codes of their length and longer. */
    unsigned place = 0;
    for (unsigned length = 1; length <= MAX_BITS; length++) {
        rank = rank << 1 | read_bits(decoder, 1);
        if (rank < code->counts[length])
            return code->symbols[place + rank];
        rank -= code->counts[length];
        place += code->counts[length];
    }
    decoder->state = DAMAGED;
    return 0;
}

static inline unsigned read_symbol(struct deflate64 *decoder, const struct deflate64_code *code)
{
    refill(decoder);
    const unsigned entry = code->table[decoder->bits & ((1 << TABLE_BITS) - 1)];
    if (entry == 0)
        return read_long_symbol(decoder, code);
    read_bits(decoder, entry & 15);
    return entry >> 4;
}

static bool build_fixed_codes(struct deflate64 *decoder)
{
    uint8_t lengths[LITERAL_CODES];
    memset(lengths, 8, sizeof lengths);
    memset(lengths + 144, 9, 256 - 144);
    memset(lengths + 256, 7, 280 - 256);
    build_code(&decoder->literals, lengths, LITERAL_CODES);
    memset(lengths, 5, DISTANCE_CODES);
    return build_code(&decoder->distances, lengths, DISTANCE_CODES);
}

static bool read_codes(struct deflate64 *decoder)
{
    static const uint8_t order[LENGTH_CODES] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                11, 4,  12, 3, 13, 2, 14, 1, 15};
    const unsigned literals = 257 + read_bits(decoder, 5);
    const unsigned total = literals + 1 + read_bits(decoder, 5);
    const unsigned stated = 4 + read_bits(decoder, 4);
    uint8_t lengths[LITERAL_CODES + DISTANCE_CODES] = {0};
    for (unsigned at = 0; at < stated; at++)
        lengths[order[at]] = (uint8_t)read_bits(decoder, 3);
    struct deflate64_code code;
    if (!build_code(&code, lengths, LENGTH_CODES))
        return false;
    for (unsigned at = 0; at < total;) {
        const unsigned symbol = read_symbol(decoder, &code);
        unsigned repeats = 1;
        if (symbol == 18)
            repeats = 11 + read_bits(decoder, 7);
        else if (symbol >= 16)
            repeats = 3 + read_bits(decoder, symbol == 16 ? 2 : 3);
        if (repeats > total - at || (symbol == 16 && at == 0))
            return false;
        const unsigned length = symbol == 16 ? lengths[at - 1] : symbol < 16 ? symbol : 0;
        memset(lengths + at, (int)length, repeats);
        at += repeats;
    }
    if (!build_code(&decoder->literals, lengths, literals))
        return false;
    return build_code(&decoder->distances, lengths + literals, total - literals);
}

static void start_block(struct deflate64 *decoder)
{
    decoder->is_last_block = read_bits(decoder, 1);
    const uint32_t type = read_bits(decoder, 2);
    bool sound = false;
    if (type == 0) {
        read_bits(decoder, decoder->bit_count % 8);
        decoder->stored_left = read_bits(decoder, 16);
        sound = (read_bits(decoder, 16) ^ decoder->stored_left) == 0xFFFF;
    } else if (type == 1) {
        sound = build_fixed_codes(decoder);
    } else if (type == 2) {
        sound = read_codes(decoder);
    }
    if (!sound)
        decoder->state = DAMAGED;
    if (decoder->state != DAMAGED)
        decoder->state = type == 0 ? IN_STORED_BLOCK : IN_CODED_BLOCK;
}

static void end_block(struct deflate64 *decoder)
{
    if (decoder->state != DAMAGED)
        decoder->state = decoder->is_last_block ? ENDED : AT_BLOCK;
}

static void copy_stored_block(struct deflate64 *decoder)
{
    for (; decoder->stored_left > 0 && decoder->state != DAMAGED; decoder->stored_left--)
        decoder->out[decoder->size++] = (uint8_t)read_bits(decoder, 8);
    end_block(decoder);
}

/* Lengths and distances are coded alike. The first codes stand for themselves, and then each group
 * of 2^group_bits codes takes one more extra bit. */
static inline size_t read_ranged(struct deflate64 *decoder, unsigned symbol, unsigned group_bits)
{
    const unsigned group = 1U << group_bits;
    if (symbol < 2 * group)
        return symbol;
    const unsigned extra = (symbol >> group_bits) - 1;
    return ((size_t)(group + symbol % group) << extra) + read_bits(decoder, extra);
}

static void copy_match(struct deflate64 *decoder, unsigned symbol)
{
    const size_t length =
        3 + (symbol == LAST_LENGTH_CODE ? read_bits(decoder, 16)
                                        : read_ranged(decoder, symbol - END_OF_BLOCK - 1, 2));
    const size_t distance = 1 + read_ranged(decoder, read_symbol(decoder, &decoder->distances), 1);
    if (symbol > LAST_LENGTH_CODE || distance > decoder->size) {
        decoder->state = DAMAGED;
        return;
    }
    uint8_t *to = decoder->out + decoder->size;
    const uint8_t *from = to - distance;
    if (distance >= length)
        memcpy(to, from, length);
    else
        for (size_t at = 0; at < length; at++)
            to[at] = from[at];
    decoder->size += length;
}

static void decode_block(struct deflate64 *decoder)
{
    while (decoder->state == IN_CODED_BLOCK && decoder->size < WINDOW + STEP) {
        const unsigned symbol = read_symbol(decoder, &decoder->literals);
        if (symbol < END_OF_BLOCK)
            decoder->out[decoder->size++] = (uint8_t)symbol;
        else if (symbol == END_OF_BLOCK)
            end_block(decoder);
        else
            copy_match(decoder, symbol);
    }
}

enum deflate64_result deflate64_decode(struct deflate64 *decoder, struct bytes *decoded)
{
    if (decoder->size > WINDOW) {
        memmove(decoder->out, decoder->out + decoder->size - WINDOW, WINDOW);
        decoder->size = WINDOW;
    }
    const size_t start = decoder->size;
    while (decoder->state != ENDED && decoder->state != DAMAGED && decoder->size < WINDOW + STEP) {
        if (decoder->state == AT_BLOCK)
            start_block(decoder);
        else if (decoder->state == IN_STORED_BLOCK)
            copy_stored_block(decoder);
        else
            decode_block(decoder);
    }
    if (decoder->state == DAMAGED)
        return DEFLATE64_DAMAGED;
    *decoded = (struct bytes){decoder->out + start, decoder->size - start};
    return decoder->state == ENDED ? DEFLATE64_ENDED : DEFLATE64_MORE;
}
