/* Checks that lzhuff's encoder finds the repeats that it should, alike with every set of kernels.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "plugins/huffman/bits.h"
#include "plugins/lzhuff/encode.h"
#include "tests/unit/lzhuff_rig.h"

enum { FIRST_OPTIMAL_LEVEL = 10 };

/* Random bytes, each below `values`. */
static struct bytes make_noise(size_t size, unsigned values, uint64_t seed)
{
    const struct bytes noise = {malloc(size > 0 ? size : 1), size};
    assert_non_null(noise.at);
    for (size_t i = 0; i < size; i++)
        noise.at[i] = (uint8_t)(next_random(&seed) % values);
    return noise;
}

/* Phrases of a small stock, the first far more often than the last. */
static struct bytes make_phrases(size_t size, uint64_t seed)
{
    enum { STOCK = 40000 };
    const struct bytes stock = make_noise(STOCK + 40, 26, seed);
    const struct bytes text = make_noise(size, 1, 0);
    for (size_t at = 0, length = 0; at < size; at += length) {
        const uint64_t random = next_random(&seed);
        length = min_size(2 + (random >> 48) % 30, size - at);
        memcpy(text.at + at, stock.at + (random % STOCK >> (random >> 40) % 8), length);
    }
    free(stock.at);
    return text;
}

static size_t coded_size(struct bytes input, unsigned level)
{
    const struct bytes block = encode_everywhere(input, level);
    free(block.at);
    return block.size;
}

static void check_every_level(struct bytes input, size_t most)
{
    for (unsigned level = 1; level <= LZHUFF_LEVELS; level++)
        assert_in_range(coded_size(input, level), 1, most);
    free(input.at);
}

static void every_size_around_a_window_comes_back(void **unused)
{
    (void)unused;
    for (size_t size = 0; size < 3400; size += size < 300 || size > 3100 ? 1 : 61) {
        const struct bytes input = size % 2 ? make_phrases(size, size) : make_noise(size, 2, size);
        assert_in_range(coded_size(input, 1 + (unsigned)size % LZHUFF_LEVELS), 1, size + 8);
        free(input.at);
    }
}

/* The start of a page that may not be read, after one that may. */
static uint8_t *forbidden_page(void)
{
    static uint8_t *pages;
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    if (!pages) {
        pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        assert_ptr_not_equal(pages, MAP_FAILED);
        assert_int_equal(mprotect(pages + page, page, PROT_NONE), 0);
    }
    return pages + page;
}

/* The input ends with two copies that overlap, and a read beyond it meets a forbidden page. The
 * first copy has every length that is measured in one step, at every distance from the end. */
static void nothing_is_read_after_the_input(void **unused)
{
    (void)unused;
    enum { SIZE = 600, FIRST_COPY = 20, SECOND_COPY = 120, DELAY = 4 };
    const struct bytes noise = make_noise(SIZE, 256, 7);
    const struct bytes input = {forbidden_page() - SIZE, SIZE};
    for (size_t tail = 64; tail < 160; tail++) {
        for (size_t length = 8; length < 64; length++) {
            memcpy(input.at, noise.at, SIZE);
            memcpy(input.at + FIRST_COPY, noise.at + SIZE - tail, length);
            memcpy(input.at + SECOND_COPY, noise.at + SIZE - tail + DELAY, tail - DELAY);
            assert_in_range(coded_size(input, 1 + (unsigned)length % LZHUFF_LEVELS), 1, SIZE + 32);
        }
    }
    free(noise.at);
}

/* The input ends with a copy of its start, with two bytes changed. After the first of those, the
 * search finds a decoy, and then a copy that goes on to the end. The start's offset replaces the
 * decoy's, and matches up to the second. */
static void a_reused_offset_may_match_almost_to_the_end(void **unused)
{
    (void)unused;
    enum { PART = 300, SIZE = 4 * PART, CHANGED = 40, DECOY = 12, DELAY = 6 };
    const struct bytes noise = make_noise(SIZE, 256, 12);
    const struct bytes input = {forbidden_page() - SIZE, SIZE};
    uint8_t *const last = input.at + SIZE - PART;
    for (size_t tail = 1; tail < 160; tail++) {
        memcpy(input.at, noise.at, SIZE);
        memcpy(last, noise.at + 20, PART);
        last[CHANGED] ^= 1;
        last[PART - tail] ^= 1;
        memcpy(input.at + PART + 50, last + CHANGED + DELAY, PART - CHANGED - DELAY);
        memcpy(last - 100, last + CHANGED + 1, DECOY);
        for (unsigned level = 2; level <= 4; level++)
            assert_in_range(coded_size(input, level), 1, SIZE - PART);
    }
    free(noise.at);
}

static void higher_levels_are_smaller(void **unused)
{
    (void)unused;
    const struct bytes text = make_phrases(600000, 1);
    size_t last = text.size * 3 / 10;
    for (unsigned level = 1; level <= LZHUFF_LEVELS; level += 2) {
        const size_t size = coded_size(text, level);
        assert_in_range(size, 1, last - 1);
        last = size;
    }
    assert_in_range(coded_size(text, LZHUFF_LEVELS), 1, last - 1);
    free(text.at);
}

static void noise_hardly_grows(void **unused)
{
    (void)unused;
    check_every_level(make_noise(1 << 20, 256, 2), (1 << 20) + 100);
}

static void a_run_of_any_period_is_one_match(void **unused)
{
    (void)unused;
    static const size_t periods[] = {1, 2, 3, 7, 64, 1001};
    for (size_t i = 0; i < sizeof periods / sizeof *periods; i++) {
        const struct bytes run = make_noise(200000, 256, 3);
        for (size_t at = periods[i]; at < run.size; at++)
            run.at[at] = run.at[at - periods[i]];
        check_every_level(run, periods[i] + 40);
    }
}

/* Noise is only sampled, so the copy is found some way in, and must be traced back from there. */
static void a_copy_of_noise_is_found(void **unused)
{
    (void)unused;
    enum { HALF = 300000 };
    const struct bytes twice = make_noise(2 * HALF, 256, 4);
    memcpy(twice.at + HALF, twice.at, HALF);
    check_every_level(twice, HALF + HALF / 20);
}

/* Lists of registers are like this. Each changed character should cost a repeat, not a new offset.
 */
static void a_match_resumes_after_a_changed_character(void **unused)
{
    (void)unused;
    enum { PERIOD = 20000, COPIES = 20, LINE = 100 };
    const struct bytes rows = make_phrases(PERIOD * COPIES, 5);
    for (size_t at = 0; at < rows.size; at++) {
        if (at % LINE == LINE - 1)
            rows.at[at] = (uint8_t)(at / PERIOD);
        else if (at >= PERIOD)
            rows.at[at] = rows.at[at - PERIOD];
    }
    const size_t first_copy = coded_size((struct bytes){rows.at, PERIOD}, 1);
    check_every_level(rows, first_copy + rows.size / LINE * 2);
}

/* Rows of fields that are too short to hash. Each row has a long field that the search can find,
 * and differs from the one before in a byte after each field. */
static struct bytes make_rows(size_t size, size_t row, uint64_t seed)
{
    const struct bytes rows = make_noise(size, 256, seed);
    for (size_t at = row; at < size; at++) {
        if (at % row < 8 || at % row % 4 != 0)
            rows.at[at] = rows.at[at - row];
    }
    return rows;
}

/* Of each row, 10 bytes are new. Without recent offsets, 37 would be literals. */
static void short_fields_are_found_at_a_recent_offset(void **unused)
{
    (void)unused;
    const struct bytes rows = make_rows(300000, 48, 8);
    for (unsigned level = 2; level <= LZHUFF_LEVELS; level++)
        assert_in_range(coded_size(rows, level), 1, rows.size / 3);
    free(rows.at);
}

/* As it is, each row would cost a bit for its token and one for its offset. */
static void a_regular_table_costs_little_more_than_what_varies(void **unused)
{
    (void)unused;
    enum { ROW = 24, ROWS = 20000 };
    const struct bytes rows = make_noise(ROW * ROWS, 256, 9);
    for (size_t at = ROW; at < rows.size; at++) {
        if (at % ROW >= 4)
            rows.at[at] = rows.at[at - ROW];
    }
    assert_in_range(coded_size(rows, LZHUFF_DEFAULT_LEVEL), 4 * ROWS, 4 * ROWS + ROWS / 8);
    free(rows.at);
}

/* Strings of the usual length repeat in DNA by chance, and would hide the true repeats. */
static void reads_of_one_genome_match(void **unused)
{
    (void)unused;
    enum { GENOME = 20000, READ = 100 };
    const struct bytes genome = make_noise(GENOME + READ, 4, 10);
    const struct bytes reads = make_noise(4000 * READ, 1, 0);
    uint64_t seed = 11;
    for (size_t at = 0; at < reads.size; at += READ) {
        const size_t from = next_random(&seed) % GENOME;
        for (size_t i = 0; i < READ; i++)
            reads.at[at + i] = (uint8_t) "ACGT"[genome.at[from + i]];
    }
    free(genome.at);
    check_every_level(reads, reads.size / 8);
}

/* Bases take 2 bits and these qualities 4, but in one code each would take a bit more. */
static void bases_and_qualities_get_a_code_each(void **unused)
{
    (void)unused;
    enum { READ = 150 };
    const struct bytes reads = make_noise(2000 * READ, 16, 13);
    for (size_t at = 0; at < reads.size; at++)
        reads.at[at] = (uint8_t)(at / READ % 2 ? '!' + reads.at[at] : "ACGT"[reads.at[at] % 4]);
    check_every_level(reads, reads.size * 36 / 80);
}

/* Tables hold positions modulo 16 MiB, so an old entry can point anywhere. */
static void positions_beyond_the_reach_of_the_tables_come_back(void **unused)
{
    (void)unused;
    enum { PART = 50000, SIZE = (32 << 20) + 2 * PART };
    const struct bytes part = make_phrases(PART, 6);
    const struct bytes input = {calloc(SIZE, 1), SIZE};
    assert_non_null(input.at);
    static const size_t places[] = {0, (16 << 20) - 100, (32 << 20) + 100};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++)
        memcpy(input.at + places[i], part.at, PART);
    for (unsigned level = FIRST_OPTIMAL_LEVEL - 1; level <= FIRST_OPTIMAL_LEVEL; level++) {
        const size_t once = coded_size(part, level);
        assert_in_range(coded_size(input, level), once, 5 * once / 2);
    }
    free(input.at);
    free(part.at);
}

/* The halves have no letter in common, so one code for both would cost a bit more for each. */
static void the_highest_levels_change_codes_within_a_section(void **unused)
{
    (void)unused;
    enum { HALF = 12 << 10 };
    const struct bytes halves = make_noise(2 * HALF, 64, 14);
    for (size_t at = HALF; at < halves.size; at++)
        halves.at[at] += 64;
    for (unsigned level = FIRST_OPTIMAL_LEVEL; level <= LZHUFF_LEVELS; level++)
        assert_in_range(coded_size(halves, level), halves.size * 6 / 8, halves.size * 62 / 80);
    free(halves.at);
}

/* Each word of 16 bytes takes one of 40 offsets in turn, which would cost 14 bits to state. */
static void the_highest_levels_recall_offsets_from_far_back(void **unused)
{
    (void)unused;
    enum { STOCK = 60000, WORD = 16, OFFSETS = 40, WORDS = 3000 };
    const struct bytes input = make_noise(STOCK + WORDS * WORD, 32, 15);
    for (size_t at = 0; at < STOCK; at += 200)
        memset(input.at + at, 0, 8); /* Noise without any repeats would only be sampled. */
    for (size_t at = STOCK; at < input.size; at++)
        input.at[at] = input.at[at - STOCK + at / WORD % OFFSETS * 211];
    for (unsigned level = FIRST_OPTIMAL_LEVEL; level <= LZHUFF_LEVELS; level++) {
        const size_t stock = coded_size((struct bytes){input.at, STOCK}, level);
        assert_in_range(coded_size(input, level), stock, stock + WORDS * 3 / 2);
    }
    free(input.at);
}

static void the_highest_levels_do_no_worse_on_a_count(void **unused)
{
    (void)unused;
    enum { FIRST = 100000, LINES = 60000, LINE = 7 };
    struct bytes count = make_noise(LINES * LINE + 1, 1, 0);
    count.size--;
    for (int i = 0; i < LINES; i++)
        (void)snprintf((char *)count.at + i * LINE, LINE + 1, "%d\n", FIRST + i);
    const size_t to_beat = coded_size(count, FIRST_OPTIMAL_LEVEL - 1);
    for (unsigned level = FIRST_OPTIMAL_LEVEL; level <= LZHUFF_LEVELS; level++)
        assert_in_range(coded_size(count, level), 1, to_beat);
    free(count.at);
}

/* Only these two kernels of the optimal parse compare bytes in a way that depends on the input. */
static size_t bytes_compared;

static uint32_t count_and_follow(const struct lzhuff_window *window, uint32_t position,
                                 uint32_t offset)
{
    const uint32_t end = lzhuff_portable.follow_match(window, position, offset);
    bytes_compared += 1 + end - position;
    return end;
}

static uint32_t count_and_probe(uint32_t *equal, const uint8_t *at, const uint32_t *offsets)
{
    bytes_compared += LZHUFF_RECALLED;
    return lzhuff_portable.probe_offsets(equal, at, offsets);
}

static size_t count_comparisons(const uint8_t *input, size_t size)
{
    struct lzhuff_kernels kernels = lzhuff_portable;
    kernels.follow_match = count_and_follow;
    kernels.probe_offsets = count_and_probe;
    struct lzhuff_encoder *const encoder =
        lzhuff_encoder_new(&kernels, &lzhuff_levels[LZHUFF_LEVELS - 1]);
    uint8_t *const out = malloc(lzhuff_bound(size));
    assert_true(encoder && out);
    size_t written = 0;
    bytes_compared = 0;
    assert_true(lzhuff_encode(encoder, input, size, out, &written));
    assert_null(decode_everywhere((struct bytes){out, written}, size, size, input));
    free(out);
    lzhuff_encoder_free(encoder);
    return bytes_compared;
}

enum hard_input { RUN, PERIODIC, FIBONACCI, THUE_MORSE, GROWING_RUNS, TWO_LETTERS, HARD_INPUTS };

static struct bytes make_hard_input(enum hard_input kind, size_t size)
{
    const struct bytes input = make_noise(size, kind == RUN ? 1 : 2, 16);
    uint8_t *const bytes = input.at;
    if (kind == PERIODIC) {
        for (size_t at = 7; at < size; at++)
            bytes[at] = at % 5003 == 0 ? 2 : bytes[at % 7];
    } else if (kind == FIBONACCI) {
        bytes[0] = 0;
        bytes[1] = 1;
        for (size_t shorter = 1, at = 2; at < size; shorter = at - shorter) {
            memcpy(bytes + at, bytes, min_size(shorter, size - at));
            at += shorter;
        }
    } else if (kind == THUE_MORSE) {
        for (size_t at = 0; at < size; at++)
            bytes[at] = (uint8_t)__builtin_parityll(at);
    } else if (kind == GROWING_RUNS) {
        memset(bytes, 0, size);
        for (size_t at = 0, run = 1; at < size; at += run++)
            bytes[at] = 1;
    }
    return input;
}

static void the_optimal_parse_compares_a_bounded_number_of_bytes_for_each(void **unused)
{
    (void)unused;
    for (enum hard_input kind = 0; kind < HARD_INPUTS; kind++) {
        for (size_t size = 1 << 15; size <= 1 << 19; size <<= 4) {
            const struct bytes input = make_hard_input(kind, size);
            assert_in_range(count_comparisons(input.at, size), 1, 24 * size);
            free(input.at);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_around_a_window_comes_back),
        cmocka_unit_test(nothing_is_read_after_the_input),
        cmocka_unit_test(a_reused_offset_may_match_almost_to_the_end),
        cmocka_unit_test(higher_levels_are_smaller),
        cmocka_unit_test(noise_hardly_grows),
        cmocka_unit_test(a_run_of_any_period_is_one_match),
        cmocka_unit_test(a_copy_of_noise_is_found),
        cmocka_unit_test(a_match_resumes_after_a_changed_character),
        cmocka_unit_test(short_fields_are_found_at_a_recent_offset),
        cmocka_unit_test(a_regular_table_costs_little_more_than_what_varies),
        cmocka_unit_test(reads_of_one_genome_match),
        cmocka_unit_test(bases_and_qualities_get_a_code_each),
        cmocka_unit_test(positions_beyond_the_reach_of_the_tables_come_back),
        cmocka_unit_test(the_highest_levels_change_codes_within_a_section),
        cmocka_unit_test(the_highest_levels_recall_offsets_from_far_back),
        cmocka_unit_test(the_highest_levels_do_no_worse_on_a_count),
        cmocka_unit_test(the_optimal_parse_compares_a_bounded_number_of_bytes_for_each),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
