/* The deflater and the inflater, each against zlib, on seeded streams with blocks of every type. */
#include "formats/foreign/common/inflater.h"
#include "formats/foreign/write/deflater.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cmocka.h>

enum { ROUNDS = 300, MOST = 700000, CODED_ROOM = 2 * MOST, TRAILER = 20 };

static uint8_t content[MOST];
static uint8_t decoded[MOST + 1];

static size_t draw(unsigned *seed, size_t bound)
{
    return (size_t)rand_r(seed) % bound;
}

/* Small sizes are as likely as large ones. */
static size_t draw_size(unsigned *seed, size_t bound)
{
    return draw(seed, (bound >> draw(seed, 19)) + 1);
}

/* Runs of noise, of few letters, of zeros, and of what came before. */
static size_t fill_content(unsigned *seed)
{
    const size_t size = draw_size(seed, MOST);
    for (size_t at = 0; at < size;) {
        static const size_t alphabets[] = {256, 256, 7, 1};
        const size_t end = at + 1 + draw_size(seed, size - at - 1);
        const size_t alphabet = alphabets[draw(seed, 4)];
        const size_t distance = draw(seed, 3) == 0 ? draw_size(seed, at) : 0;
        for (; at < end; at++)
            content[at] = distance ? content[at - distance] : (uint8_t)draw(seed, alphabet);
    }
    return size;
}

static void segments_join_to_one_stream(void **state)
{
    (void)state;
    for (unsigned round = 0; round < ROUNDS; round++) {
        unsigned seed = round;
        const size_t size = fill_content(&seed);
        struct deflater *deflater = deflater_new(1 + (int)(round % 7));
        struct buffer coded = {0};
        size_t done = 0;
        for (int left = 3; left >= 0; left--) {
            const size_t step = left ? draw(&seed, size - done + 1) : size - done;
            assert_true(deflater_append(deflater, content + done, step, left == 0, &coded));
            done += step;
        }
        z_stream stream = {.next_in = coded.data,
                           .avail_in = (uInt)coded.size,
                           .next_out = decoded,
                           .avail_out = sizeof decoded};
        assert_int_equal(inflateInit2(&stream, -MAX_WBITS), Z_OK);
        assert_int_equal(inflate(&stream, Z_FINISH), Z_STREAM_END);
        assert_int_equal(stream.avail_in, 0);
        assert_int_equal(stream.total_out, size);
        assert_memory_equal(decoded, content, size);
        inflateEnd(&stream);
        buffer_free(&coded);
        deflater_free(deflater);
    }
}

static size_t deflate_by_zlib(unsigned *seed, size_t size, uint8_t *coded)
{
    z_stream stream = {.next_in = content, .avail_out = CODED_ROOM};
    stream.next_out = coded;
    const int level = (int)draw(seed, 5);
    const int strategy = (int)draw(seed, Z_FIXED + 1);
    assert_int_equal(deflateInit2(&stream, level, Z_DEFLATED, -MAX_WBITS, 8, strategy), Z_OK);
    stream.avail_in = (uInt)draw(seed, size + 1);
    assert_int_equal(deflate(&stream, draw(seed, 2) ? Z_SYNC_FLUSH : Z_PARTIAL_FLUSH), Z_OK);
    stream.avail_in = (uInt)(size - stream.total_in);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return stream.total_out;
}

/* Offers the bytes, and takes the content, in pieces of any size. *used is how far it read. */
static struct inflated inflate_in_pieces(unsigned *seed, struct inflater *inflater,
                                         struct bytes coded, size_t *used)
{
    struct inflated last = {.outcome = INFLATE_GOES_ON};
    size_t size = 0;
    *used = 0;
    inflater_restart(inflater);
    while (last.outcome == INFLATE_GOES_ON) {
        const size_t left = coded.size - *used;
        const size_t offered = left ? 1 + draw_size(seed, left - 1) : 0;
        struct bytes piece = {coded.data + *used, offered};
        last = inflater_step(inflater, &piece, decoded + size, 1 + draw_size(seed, MOST - size));
        *used += offered - piece.size;
        size += last.size;
    }
    *used -= last.overread;
    last.size = size;
    return last;
}

static void the_inflater_finds_the_exact_end_or_starves(void **state)
{
    (void)state;
    static uint8_t coded[CODED_ROOM + TRAILER];
    struct inflater *inflater = inflater_new();
    for (unsigned round = 0; round < ROUNDS; round++) {
        unsigned seed = round;
        const size_t size = fill_content(&seed);
        const size_t coded_size = deflate_by_zlib(&seed, size, coded);
        memset(coded + coded_size, 0xA5, TRAILER);
        size_t used;
        struct bytes given = {coded, coded_size + draw(&seed, TRAILER)};
        const struct inflated whole = inflate_in_pieces(&seed, inflater, given, &used);
        assert_int_equal(whole.outcome, INFLATE_ENDED);
        assert_int_equal(used, coded_size);
        assert_int_equal(whole.size, size);
        assert_memory_equal(decoded, content, size);

        given.size = coded_size - 1 - draw_size(&seed, coded_size - 1);
        const struct inflated cut = inflate_in_pieces(&seed, inflater, given, &used);
        assert_int_equal(cut.outcome, INFLATE_STARVED);
        assert_memory_equal(decoded, content, cut.size);
    }
    free(inflater);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(segments_join_to_one_stream),
        cmocka_unit_test(the_inflater_finds_the_exact_end_or_starves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
