/* The parity layer on its own: what it writes is damaged, and must read as it was written. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "formats/harc/parity/encoder.h"
#include "formats/harc/parity/healed_view.h"
#include "formats/harc/parity/summary.h"
#include "formats/harc/parity/verdict.h"
#include "tests/unit/parity_rig.h"

#include <cmocka.h>
#include <string.h>

enum { KIB = 1 << 10, MIB = 1 << 20 };

static struct buffer original;
static struct buffer stored;
static struct buffer healed;
static uint64_t random_state;
static uint64_t snapshots;

static int reset(void **state)
{
    (void)state;
    buffer_free(&original);
    buffer_free(&stored);
    buffer_free(&healed);
    random_state = 0;
    snapshots = 0;
    return 0;
}

static size_t random_below(size_t limit)
{
    return (size_t)(next_random(&random_state) % limit);
}

static void add_snapshot(size_t size, size_t frame_size, unsigned percent, uint8_t version)
{
    snapshots++;
    append_snapshot(&original,
                    &(struct snapshot_recipe){size, frame_size, 0, percent, version, snapshots});
}

static void store_original(void)
{
    buffer_clear(&stored);
    assert_true(buffer_append(&stored, original.data, original.size));
}

static struct parity_summary summary_of_last_snapshot(void)
{
    struct memory_input memory;
    struct parity_summary summary = {0};
    memory_input_open(&memory, &original);
    struct span span;
    assert_true(span_read_last(&span, &memory.input, &memory.job, original.size));
    parity_summary_add(&summary, &span);
    memory_input_close(&memory);
    return summary;
}

/* Whether the stored bytes read as the original ones. Damage must be reported once. */
static bool heals(void)
{
    struct memory_input memory;
    memory_input_open(&memory, &stored);
    const bool same = read_healed(&memory, 1000 + random_below(MIB), &healed) &&
                      healed.size == original.size &&
                      memcmp(healed.data, original.data, original.size) == 0;
    if (same)
        assert_int_equal(memory.problems, 1);
    memory_input_close(&memory);
    return same;
}

static enum parity_verdict verdict(void)
{
    struct memory_input memory;
    memory_input_open(&memory, &stored);
    const enum parity_verdict result = parity_judge(&memory.input, &memory.job, NULL);
    memory_input_close(&memory);
    return result;
}

static void assert_heals(enum damage_kind kind, size_t offset, size_t size)
{
    store_original();
    damage(&stored, kind, offset, size);
    if (!heals())
        fail_msg("damage of kind %d, %zu bytes at %zu of %zu", kind, size, offset, original.size);
}

/* Modulo x^8 + x^4 + x^3 + x^2 + 1. */
static uint8_t product(unsigned a, unsigned b)
{
    unsigned sum = 0;
    for (; b != 0; b >>= 1) {
        sum ^= b & 1 ? a : 0;
        a = a << 1 ^ (a & 0x80 ? 0x11d : 0);
    }
    return (uint8_t)sum;
}

static void the_arithmetic_is_that_of_the_specified_field(void **state)
{
    (void)state;
    enum { ROWS = 23, MOST = 700 };
    static uint8_t sums[2][ROWS][MOST];
    for (int round = 0; round < 200; round++) {
        uint8_t factors[ROWS];
        uint8_t data[MOST];
        uint8_t *rows[2][ROWS];
        for (size_t at = 0; at < MOST; at++)
            data[at] = (uint8_t)random_below(256);
        for (size_t row = 0; row < ROWS; row++) {
            factors[row] = (uint8_t)random_below(256);
            rows[0][row] = sums[0][row];
            rows[1][row] = sums[1][row];
        }
        const size_t count = 1 + random_below(ROWS);
        const size_t size = 1 + random_below(MOST);
        galois_multiply_add(factors, count, data, size, rows[0]);
        for (size_t row = 0; row < count; row++)
            for (size_t at = 0; at < size; at++)
                rows[1][row][at] ^= product(factors[row], data[at]);
        assert_memory_equal(sums[0], sums[1], sizeof sums[0]);
    }
}

static void a_small_archive_heals_at_every_offset(void **state)
{
    static const size_t sizes[] = {0, 300, 2100};
    for (size_t at = 0; at < sizeof sizes / sizeof *sizes; at++) {
        reset(state);
        add_snapshot(sizes[at], 700, 1, 1);
        const size_t burst = (size_t)summary_of_last_snapshot().burst;
        assert_true(burst >= 32);
        for (size_t offset = 0; offset < original.size; offset++) {
            assert_heals(DAMAGE_INVERT, offset, 1);
            assert_heals(DAMAGE_INVERT, offset, burst);
            assert_heals(DAMAGE_DROP, offset, burst);
            assert_heals(DAMAGE_INSERT, offset, 100);
        }
        assert_heals(DAMAGE_INSERT, original.size, 100);
    }
}

static void the_promised_burst_heals_at_any_percentage(void **state)
{
    (void)state;
    for (int round = 0; round < 40; round++) {
        buffer_clear(&original);
        add_snapshot(random_below(400 * KIB), 50 * KIB, 1 + (unsigned)random_below(50), 1);
        const struct parity_summary summary = summary_of_last_snapshot();
        const size_t burst = (size_t)summary.burst;
        const size_t pair = original.size - TRAILER_SIZE - (size_t)summary.bytes;
        for (enum damage_kind kind = 0; kind < DAMAGE_KINDS; kind++) {
            assert_heals(kind, 0, burst);
            assert_heals(kind, random_below(original.size), burst);
            assert_heals(kind, pair - random_below(burst), burst);
            assert_heals(kind, original.size - burst, burst);
        }
    }
}

static void the_size_follows_the_percentage(void **state)
{
    (void)state;
    static const struct {
        size_t size;
        unsigned percent;
        size_t most_per_mille;
    } cases[] = {{10000, 1, 110},  {MIB, 1, 17},       {4 * MIB + 1, 1, 15}, {9 * MIB, 1, 15},
                 {9 * MIB, 5, 58}, {5 * MIB, 50, 545}, {300000, 20, 215}};
    for (size_t at = 0; at < sizeof cases / sizeof *cases; at++) {
        buffer_clear(&original);
        add_snapshot(cases[at].size, 600 * KIB, cases[at].percent, 1);
        const struct parity_summary summary = summary_of_last_snapshot();
        assert_int_equal(summary.percent, cases[at].percent);
        assert_in_range(summary.bytes * 1000 / cases[at].size, cases[at].percent * 10,
                        cases[at].most_per_mille);
        assert_heals(DAMAGE_INVERT, random_below(original.size), (size_t)summary.burst);
    }
}

static void a_short_last_span_is_as_safe_as_a_full_one(void **state)
{
    (void)state;
    add_snapshot(32 * MIB + 5000, MIB, 1, 1);
    const struct parity_summary summary = summary_of_last_snapshot();
    const size_t burst = (size_t)summary.burst;
    assert_true(burst >= 256 * KIB);
    assert_heals(DAMAGE_INVERT, original.size - burst, burst);
    assert_heals(DAMAGE_DROP, 31 * MIB - burst / 2, burst);
}

static void a_span_that_fills_between_pauses_waits_for_the_next(void **state)
{
    (void)state;
    append_snapshot(&original, &(struct snapshot_recipe){42 * MIB, MIB, 41 * MIB, 1, 1, 1});
    store_original();
    damage(&stored, DAMAGE_INVERT, 41 * MIB, 256 * KIB);
    damage(&stored, DAMAGE_DROP, 100, 256 * KIB);
    assert_true(heals());
}

static void one_sector_is_healed_without_reading_the_rest(void **state)
{
    (void)state;
    add_snapshot(20 * MIB, 600 * KIB, 1, 1);
    store_original();
    const size_t offset = (size_t)9 * MIB;
    damage(&stored, DAMAGE_INVERT, offset, 4096);
    struct memory_input memory;
    uint8_t sector[4096];
    size_t got;
    memory_input_open(&memory, &stored);
    assert_true(healed_view_start(&memory.input, &memory.job, NULL));
    assert_true(
        input_read_at(&memory.input, &memory.job, sector, sizeof sector, offset, &got, false));
    assert_memory_equal(sector, original.data + offset, sizeof sector);
    assert_in_range(memory.bytes_read, 1, MIB);
    memory_input_close(&memory);
}

static void scattered_damage_and_several_shifts_heal_together(void **state)
{
    (void)state;
    add_snapshot(6 * MIB, 100 * KIB, 10, 1);
    store_original();
    for (int sector = 0; sector < 20; sector++)
        damage(&stored, DAMAGE_INVERT, random_below(stored.size / 4096) * 4096, 4096);
    damage(&stored, DAMAGE_DROP, (size_t)5 * MIB, 10000);
    damage(&stored, DAMAGE_INSERT, (size_t)3 * MIB, 100);
    damage(&stored, DAMAGE_DROP, MIB, 1);
    assert_true(heals());
    assert_int_equal(verdict(), VERDICT_WHOLE);
}

static void what_cannot_be_healed_is_left_in_its_place(void **state)
{
    (void)state;
    const size_t frame = 100 * KIB + FRAME_HEADER_SIZE;
    add_snapshot(MIB, frame - FRAME_HEADER_SIZE, 1, 1);
    store_original();
    const size_t start = SIGNATURE_SIZE + frame + 500;
    const size_t next_frame = SIGNATURE_SIZE + 3 * frame;
    damage(&stored, DAMAGE_DROP, start, frame);
    assert_false(heals());
    assert_int_equal(healed.size, original.size);
    assert_memory_equal(healed.data, original.data, start);
    assert_memory_equal(healed.data + next_frame, original.data + next_frame,
                        original.size - next_frame);
    assert_int_equal(verdict(), VERDICT_BEYOND_PARITY);
}

/* As `add` does to the signature of version 1. */
static void extend_signature(void)
{
    signature_redo_extension(original.data);
}

static void the_smallest_snapshot_of_a_large_archive_survives_a_sector(void **state)
{
    (void)state;
    add_snapshot(1000000, 100 * KIB, 1, 1);
    extend_signature();
    const size_t start = original.size;
    add_snapshot(100, 100, 1, 2);
    assert_in_range(original.size - start, 4096, 6000);
    add_snapshot(30000, 9000, 1, 2);
    for (size_t offset = start - 4096; offset < original.size; offset += 997)
        assert_heals(DAMAGE_INVERT, offset, 4096);
    assert_heals(DAMAGE_INVERT, 0, 4096);
    assert_heals(DAMAGE_INSERT, 0, 100);
    assert_heals(DAMAGE_DROP, start + 50, 4096);
    assert_heals(DAMAGE_INVERT, original.size - 4096, 4096);
}

static void an_unfinished_snapshot_is_neither_damage_nor_finished(void **state)
{
    (void)state;
    add_snapshot(1000, 400, 5, 2);
    const size_t start = original.size;
    add_snapshot(600, 400, 5, 2);
    const size_t end = original.size;
    for (size_t cut = start + 1; cut < end; cut++) {
        original.size = start;
        snapshots = 1;
        add_snapshot(600, 400, 5, 2);
        original.size = cut;
        struct memory_input memory;
        memory_input_open(&memory, &original);
        assert_true(read_healed(&memory, MIB, &healed));
        assert_int_equal(healed.size, cut);
        assert_int_equal(memory.problems, 0);
        memory_input_close(&memory);

        snapshots = 1;
        add_snapshot(900, 400, 5, 2);
        assert_heals(DAMAGE_INVERT, cut, 1);
        assert_heals(DAMAGE_INVERT, cut + 500, 1);
        assert_int_equal(verdict(), VERDICT_WHOLE);
        assert_heals(DAMAGE_DROP, 100, 1);
    }
}

static void a_flaw_between_snapshots_is_damage_only_if_a_number_is_missing(void **state)
{
    for (uint64_t missing = 0; missing < 2; missing++) {
        reset(state);
        add_snapshot(1000, 400, 5, 2);
        memset(buffer_extend(&original, 5000), 0, 5000);
        snapshots += missing;
        add_snapshot(1000, 400, 5, 2);
        store_original();
        assert_int_equal(verdict(), missing ? VERDICT_BEYOND_PARITY : VERDICT_WHOLE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(the_arithmetic_is_that_of_the_specified_field, reset),
        cmocka_unit_test_teardown(a_small_archive_heals_at_every_offset, reset),
        cmocka_unit_test_teardown(the_promised_burst_heals_at_any_percentage, reset),
        cmocka_unit_test_teardown(the_size_follows_the_percentage, reset),
        cmocka_unit_test_teardown(a_short_last_span_is_as_safe_as_a_full_one, reset),
        cmocka_unit_test_teardown(a_span_that_fills_between_pauses_waits_for_the_next, reset),
        cmocka_unit_test_teardown(one_sector_is_healed_without_reading_the_rest, reset),
        cmocka_unit_test_teardown(scattered_damage_and_several_shifts_heal_together, reset),
        cmocka_unit_test_teardown(what_cannot_be_healed_is_left_in_its_place, reset),
        cmocka_unit_test_teardown(the_smallest_snapshot_of_a_large_archive_survives_a_sector,
                                  reset),
        cmocka_unit_test_teardown(an_unfinished_snapshot_is_neither_damage_nor_finished, reset),
        cmocka_unit_test_teardown(a_flaw_between_snapshots_is_damage_only_if_a_number_is_missing,
                                  reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
