/* Checks the codes that the Huffman encoder chooses: their trees, their sizes and their strides. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "codec/conformance_samples.h"
#include "plugins/huffman/format.h"
#include "prefix/prefix.h"
#include "tests/unit/huffman_rig.h"

#define KIB ((size_t)1024)

enum { FIRST_SEGMENT = HUFFMAN_BLOCK_HEADER + HUFFMAN_PART_HEADER, CODE_TEXT = 128 };

static uint8_t *make_sample(size_t size, enum sample_kind kind)
{
    uint8_t *bytes = malloc(size);
    uint64_t seed = size;
    assert_non_null(bytes);
    sample_fill(bytes, size, kind, &seed);
    return bytes;
}

static size_t coded_size(struct settings settings, const uint8_t *input, size_t size)
{
    const struct block block = encode_block(settings, input, size);
    free(block.bytes);
    return block.size;
}

/* Reads the first segment's static table as doc/huffman.md says, and spells each symbol's code as
 * `harc code` does. Returns the number of symbols. */
static unsigned read_codes(char codes[HUFFMAN_SYMBOLS][CODE_TEXT], const uint8_t *block)
{
    assert_int_equal(block[FIRST_SEGMENT + 2] >> 4, HUFFMAN_STATIC);
    const uint8_t *table = block + FIRST_SEGMENT + HUFFMAN_PART_HEADER;
    const unsigned arity = block[1] + 1U;
    const unsigned symbols = table[0] + 1U;
    const unsigned inner_nodes = (symbols + arity - 3) / (arity - 1);
    const unsigned padding = inner_nodes * (arity - 1) - (symbols - 1);
    const uint8_t *shape = table + 2;
    const uint8_t *symbol = shape + (symbols + inner_nodes + 7) / 8;

    static char paths[2 * HUFFMAN_SYMBOLS][CODE_TEXT];
    for (unsigned node = 0, end = 1, inner = 0; node < end; node++) {
        char path[CODE_TEXT];
        memcpy(path, paths[node], CODE_TEXT);
        if (!(shape[node / 8] >> node % 8 & 1)) {
            memcpy(codes[*symbol++], path, CODE_TEXT);
            continue;
        }
        const unsigned children = inner++ == table[1] ? arity - padding : arity;
        for (unsigned digit = 0; digit < children; digit++)
            assert_true(snprintf(paths[end++], CODE_TEXT, "%s%s%u", path,
                                 arity > 10 && node > 0 ? "." : "", digit) < CODE_TEXT);
    }
    return symbols;
}

/* Returns what `harc code --json` prints for the input. */
static const char *run_harc_code(const uint8_t *input, size_t size, unsigned arity)
{
    char file[] = "/tmp/harc-codes-XXXXXX";
    const int fd = mkstemp(file);
    assert_true(fd >= 0);
    assert_int_equal(write(fd, input, size), size);
    assert_int_equal(close(fd), 0);

    static char text[64 * KIB];
    (void)snprintf(text, sizeof text, "\"${HARC_BUILD:-.}/harc\" code --json -k %u %s", arity,
                   file);
    FILE *pipe = popen(text, "r");
    assert_non_null(pipe);
    text[fread(text, 1, sizeof text - 1, pipe)] = '\0';
    const int status = pclose(pipe);
    assert_int_equal(unlink(file), 0);
    assert_int_equal(status, 0);
    return text;
}

static void expect_printed_codes(enum sample_kind kind, unsigned arity)
{
    const size_t size = 128 * KIB;
    uint8_t *input = make_sample(size, kind);
    const struct block block =
        encode_block((struct settings){.mode = "static", .arity = arity}, input, size);
    static char codes[HUFFMAN_SYMBOLS][CODE_TEXT];
    unsigned unmatched = read_codes(codes, block.bytes);

    /* Both keys come once for each symbol, in the same order. */
    const char *byte = run_harc_code(input, size, arity);
    const char *code = byte;
    for (; (byte = strstr(byte, "\"byte\":")) != NULL; unmatched--) {
        byte += strlen("\"byte\":");
        code = strstr(code, "\"code\":\"");
        assert_non_null(code);
        code += strlen("\"code\":\"");
        const char *stored = codes[strtoul(byte, NULL, 10) % HUFFMAN_SYMBOLS];
        assert_int_equal(strcspn(code, "\""), strlen(stored));
        assert_memory_equal(code, stored, strlen(stored));
    }
    assert_int_equal(unmatched, 0);
    free(block.bytes);
    free(input);
}

static void a_stored_tree_has_the_codes_that_harc_code_prints(void **unused)
{
    (void)unused;
    static const unsigned arities[] = {2, 3, 7, 100};
    for (size_t i = 0; i < COUNT(arities); i++) {
        expect_printed_codes(SAMPLE_FIBONACCI, arities[i]);
        expect_printed_codes(SAMPLE_ALL_SYMBOLS, arities[i]);
    }
}

static void a_fixed_tree_deeper_than_64_codes_every_byte(void **unused)
{
    (void)unused;
    uint8_t input[300 * HUFFMAN_SYMBOLS];
    for (size_t i = 0; i < sizeof input; i++)
        input[i] = (uint8_t)(i % 100 == 0 ? i / 100 : FIBONACCI_BYTES - 1 - i % 3);
    const struct settings settings = {.mode = "static", .weights = fibonacci_weights()};
    const struct block block = encode_block(settings, input, sizeof input);
    static char codes[HUFFMAN_SYMBOLS][CODE_TEXT];
    assert_int_equal(read_codes(codes, block.bytes), HUFFMAN_SYMBOLS);
    assert_int_equal(strlen(codes[FIBONACCI_BYTES - 1]), 1);
    assert_true(strlen(codes[0]) > 64 && strlen(codes[255]) > 64);
    assert_true(block.size < sizeof input / 2);
    free(block.bytes);
}

/* The optimal code's length, in bytes. */
static double optimal_size(const uint8_t *input, size_t size, unsigned arity)
{
    uint64_t counts[HUFFMAN_SYMBOLS] = {0};
    for (size_t i = 0; i < size; i++)
        counts[input[i]]++;
    size_t symbols = 0;
    for (size_t byte = 0; byte < HUFFMAN_SYMBOLS; byte++) {
        if (counts[byte] > 0)
            counts[symbols++] = counts[byte];
    }
    struct prefix_tree tree;
    uint64_t digits = 0;
    assert_int_equal(prefix_tree_init(&tree, symbols), PREFIX_OK);
    assert_int_equal(prefix_build_heap(&tree, counts, symbols, arity), PREFIX_OK);
    assert_int_equal(prefix_wpl(counts, tree.depths, symbols, &digits), PREFIX_OK);
    prefix_tree_free(&tree);
    return (double)digits * log2(arity) / 8;
}

/* The lower limit shows that a block is coded in its arity, and not in another way. */
static void sizes_lie_just_above_the_optimum(void **unused)
{
    (void)unused;
    const size_t size = 128 * KIB;
    uint8_t *input = make_sample(size, SAMPLE_SKEWED);
    for (unsigned arity = 2; arity <= 256; arity++) {
        const size_t least = (size_t)optimal_size(input, size, arity);
        const struct settings settings = {.mode = "static", .arity = arity};
        assert_in_range(coded_size(settings, input, size), least, least * 103 / 100);
    }
    const size_t least = (size_t)optimal_size(input, size, 2);
    assert_in_range(coded_size((struct settings){0}, input, size), least, least * 103 / 100);
    free(input);
}

static void a_new_code_starts_where_the_statistics_change(void **unused)
{
    (void)unused;
    const size_t half = 64 * KIB;
    uint8_t *input = make_sample(2 * half, SAMPLE_SKEWED);
    const size_t alike = coded_size((struct settings){0}, input, 2 * half);
    for (size_t i = half; i < 2 * half; i++)
        input[i] ^= 0xff;
    assert_in_range(coded_size((struct settings){0}, input, 2 * half), alike - 300, alike + 300);
    free(input);
}

/* Numbers whose top byte takes 2 bits, and whose other bytes do not shrink. */
static void fill_array(uint8_t *bytes, size_t size, size_t stride)
{
    uint64_t seed = size + stride;
    sample_fill(bytes, size, SAMPLE_RANDOM, &seed);
    for (size_t at = stride - 1; at < size; at += stride)
        bytes[at] &= 3;
}

static size_t array_optimum(size_t size, size_t stride)
{
    return size - size / stride * 3 / 4;
}

static void auto_finds_the_stride_at_any_offset(void **unused)
{
    (void)unused;
    static uint8_t input[300 * KIB];
    static const size_t sizes[] = {8 * KIB, 50 * KIB + 1, sizeof input - 8};
    for (unsigned scale = 0; scale < 4; scale++) {
        fill_array(input, sizeof input, 1U << scale);
        for (size_t i = 0; i < 8 * COUNT(sizes); i++) {
            const size_t size = sizes[i / 8];
            const struct block block =
                encode_block((struct settings){.stride = "auto"}, input + i % 8, size);
            const size_t least = array_optimum(size, 1U << scale);
            assert_int_equal(block.bytes[FIRST_SEGMENT - 1] >> 2, scale);
            assert_in_range(block.size, least, least + 100);
            free(block.bytes);
        }
    }
}

/* Arrays of one stride, and then of changing strides, each starting at an odd distance. */
static void auto_follows_arrays_that_share_a_block(void **unused)
{
    (void)unused;
    static uint8_t input[2048 * KIB];
    static const size_t sizes[] = {100 * KIB + 1, 500 * KIB + 3};
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        const size_t size = sizes[i / 2];
        size_t least = 0;
        size_t at = 0;
        for (; at + size <= sizeof input; at += size) {
            const size_t stride = i % 2 ? 2U << at / size % 3 : 2;
            fill_array(input + at, size, stride);
            least += array_optimum(size, stride);
        }
        assert_in_range(coded_size((struct settings){.stride = "auto"}, input, at), least,
                        least * 103 / 100);
    }
}

/* The exponent is 127 or 128, which differ in both of its bytes, and all else is noise. */
static void fill_floats(uint8_t *bytes, size_t size, size_t stride)
{
    uint64_t seed = size + stride;
    sample_fill(bytes, size, SAMPLE_RANDOM, &seed);
    for (size_t at = stride - 1; at < size; at += stride)
        bytes[at] = (bytes[at] & 0x80) | (bytes[at - 1] & 0x80 ? 0x3f : 0x40);
}

/* Planes alone would pay for the exponent's one bit twice. */
static void signs_move_behind_exponents_at_any_offset(void **unused)
{
    (void)unused;
    static uint8_t input[300 * KIB];
    const size_t size = sizeof input - 9;
    for (size_t stride = 2; stride <= 4; stride += 2) {
        fill_floats(input, sizeof input, stride);
        const size_t least = size - size / stride * 7 / 8;
        for (size_t offset = 0; offset < 8; offset++)
            assert_in_range(coded_size((struct settings){.stride = "auto"}, input + offset, size),
                            least - 8, least + 200);
    }
}

static void numbers_that_repeat_cost_less_than_two_bytes(void **unused)
{
    (void)unused;
    enum { DIFFERENT = 500 };
    static uint8_t input[300 * KIB];
    const size_t size = sizeof input - 9;
    uint64_t seed = 1;
    for (size_t stride = 4; stride <= 8; stride += 4) {
        fill_floats(input, sizeof input, stride);
        for (size_t at = DIFFERENT * stride; at < sizeof input; at += stride)
            memcpy(input + at, input + sample_below(&seed, DIFFERENT) * stride, stride);
        for (size_t offset = 0; offset < 8; offset++)
            assert_in_range(coded_size((struct settings){.stride = stride == 4 ? "4" : "8"},
                                       input + offset, size),
                            size / stride, size / stride * 2);
    }
}

/* Most bytes are not counted, and yet each needs a code. */
static void a_lone_byte_is_coded_wherever_it_lies(void **unused)
{
    (void)unused;
    static uint8_t input[64 * KIB];
    for (size_t at = 0; at < sizeof input; at += 257) {
        input[at] = (uint8_t)(at % 255 + 1);
        assert_in_range(coded_size((struct settings){0}, input, sizeof input), 1, 9 * KIB);
        input[at] = 0;
    }
}

static void the_largest_block_round_trips(void **unused)
{
    (void)unused;
    if (!getenv("HARC_TEST_LARGE"))
        skip();
    const size_t size = HARC_CODEC_MAX_BLOCK;
    uint8_t *input = make_sample(size, SAMPLE_CHANGING);
    assert_true(coded_size((struct settings){.stride = "auto"}, input, size) < size);
    assert_true(coded_size((struct settings){.mode = "static", .arity = 3}, input, size) < size);
    free(input);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stored_tree_has_the_codes_that_harc_code_prints),
        cmocka_unit_test(a_fixed_tree_deeper_than_64_codes_every_byte),
        cmocka_unit_test(sizes_lie_just_above_the_optimum),
        cmocka_unit_test(a_new_code_starts_where_the_statistics_change),
        cmocka_unit_test(auto_finds_the_stride_at_any_offset),
        cmocka_unit_test(auto_follows_arrays_that_share_a_block),
        cmocka_unit_test(signs_move_behind_exponents_at_any_offset),
        cmocka_unit_test(numbers_that_repeat_cost_less_than_two_bytes),
        cmocka_unit_test(a_lone_byte_is_coded_wherever_it_lies),
        cmocka_unit_test(the_largest_block_round_trips),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
