/* Pins the Huffman block format to its bytes, and gives each of its rules a block that breaks it.
 */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/huffman_rig.h"

#define BYTES(text) text, sizeof(text) - 1

/* The parts of the examples in doc/huffman.md, which decode to "abracadabra". */
#define BINARY "\x02\x01"
#define TERNARY "\x02\x02"
#define SECTION "\x0a\x00\x00"
#define CANONICAL "\x0a\x00\x34"
#define STATIC "\x0a\x00\x4c"
#define ALPHABET "\x00\x50\x00\x00\x1e\x04"
#define LENGTHS "\x31\x33\x03"
#define BITS "\x56\x03\x9c\x0c"
#define TREE "\x04\x00\x05racdb"
#define TRITS "\xcf\xde\xab\xbb"

static const struct {
    struct settings settings;
    const char *text;
    const char *block;
    size_t size;
} pinned[] = {
    {{0}, "", BYTES(BINARY)},
    {{0}, "zzzzzzzzzzz", BYTES(BINARY SECTION "\x0a\x00\x20z")},
    {{0}, "abracadabra", BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS BITS)},
    {{.mode = "static"},
     "abracadabra",
     BYTES(BINARY SECTION STATIC "\x04\x00\x1d\x00\x61\x63\x64\x62r\x56\x03\x4e\x0e")},
    {{.mode = "static", .arity = 3}, "abracadabra", BYTES(TERNARY SECTION STATIC TREE TRITS)},
    {{.arity = 4},
     "abracadabra",
     BYTES("\x02\x03" SECTION "\x0a\x00\x3c" ALPHABET "\x11\x22\x01\x24\x33\x09\x04")},
    {{.mode = "static", .arity = 7},
     "abracadabra",
     BYTES("\x02\x06" SECTION STATIC "\x04\x00\x01\x63\x64\x62ra\xd2\x3e\x61\xed\x00")},
    {{.stride = "2"},
     "axbxcxd",
     BYTES(BINARY "\x06\x00\x04\x03\x00\x10\x61\x62\x63\x64\x02\x00\x20x")},
};

/* Each is to decode to 11 bytes. */
static const struct {
    const char *cause;
    const char *block;
    size_t size;
} broken[] = {
    {"cut short", BYTES("\x01")},
    {"cut short", BYTES(BINARY)},
    {"cut short", BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS "\x56\x03\x9c")},
    {"bytes follow the end", BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS BITS "\x00")},
    {"version or arity", BYTES("\x00\x01" SECTION "\x0a\x00\x20z")},
    {"version or arity", BYTES("\x01\x00" SECTION "\x0a\x00\x20z")},
    {"more bytes than expected", BYTES(BINARY "\x0b\x00\x00\x0b\x00\x20z")},
    {"more bytes than expected", BYTES(BINARY SECTION "\x0b\x00\x20z")},
    {"section is of no known kind", BYTES(BINARY "\x0a\x00\x40\x0a\x00\x20z")},
    {"section is of no known kind", BYTES("\x01\x01\x01\x00\x14")},
    {"stride does not suit", BYTES(BINARY "\x0a\x00\x10\x0a\x00\x20z")},
    {"stride does not suit", BYTES(BINARY "\x0a\x00\x14")},
    {"stride does not suit", BYTES(BINARY "\x07\x00\x24")},
    {"before its section", BYTES(BINARY "\x07\x00\x28"
                                        "\x01\x00\x20\x01"
                                        "\x01\x00\x20\x00")},
    {"segment is of no known kind", BYTES(BINARY SECTION "\x0a\x00\x00z")},
    {"segment is of no known kind", BYTES(BINARY SECTION "\x0a\x00\x60z")},
    {"has a run size", BYTES(BINARY SECTION "\x0a\x00\x24z")},
    {"before there is one", BYTES(BINARY SECTION "\x0a\x00\x54" BITS)},

    {"row of the alphabet is empty", BYTES(BINARY SECTION CANONICAL "\x00\x50\x00\x00\x1e\x00")},
    {"fewer than two symbols", BYTES(BINARY SECTION CANONICAL "\x00\x10\x00\x00\x02\x01")},
    {"length 0", BYTES(BINARY SECTION CANONICAL ALPHABET "\x30\x33\x03" BITS)},
    {"spare bit", BYTES(BINARY SECTION CANONICAL ALPHABET "\x31\x33\x13" BITS)},
    {"complete code", BYTES(BINARY SECTION CANONICAL ALPHABET "\x31\x33\x04" BITS)},
    {"complete code", BYTES(BINARY SECTION CANONICAL ALPHABET "\x31\x33\x02" BITS)},
    {"complete code", BYTES("\x01\xff" SECTION CANONICAL ALPHABET "\xff\xff\x0f" BITS)},
    {"complete code", BYTES("\x01\x03" SECTION CANONICAL ALPHABET "\x11\x11\x02" BITS)},

    {"fewer than two symbols", BYTES(TERNARY SECTION STATIC "\x00\x00\x01z")},
    {"padding is misplaced", BYTES(TERNARY SECTION STATIC "\x04\x01\x05racdb" TRITS)},
    {"padding is misplaced", BYTES(TERNARY SECTION STATIC "\x03\x02\x05racd" TRITS)},
    {"not a tree", BYTES(TERNARY SECTION STATIC "\x04\x00\x06racdb" TRITS)},
    {"not a tree", BYTES(TERNARY SECTION STATIC "\x04\x00\x11racdb" TRITS)},
    {"not a tree", BYTES(TERNARY SECTION STATIC "\x04\x00\x07racdb" TRITS)},
    {"not a tree", BYTES(TERNARY SECTION STATIC "\x04\x00\x01racdb" TRITS)},
    {"spare bit", BYTES(TERNARY SECTION STATIC "\x04\x00\x85racdb" TRITS)},
    {"symbol twice", BYTES(TERNARY SECTION STATIC "\x04\x00\x05racdr" TRITS)},

    {"spare bit", BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS "\x56\x0b\x9c\x0c")},
    {"spare bit", BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS "\x56\x03\x9c\x1c")},
    {"value that no digits give", BYTES(TERNARY SECTION STATIC TREE "\x01\xde\xab\xbb")},
    {"spare digit", BYTES(TERNARY SECTION STATIC TREE "\xcf\xde\xac\xbb")},
    {"leads to no symbol",
     BYTES("\x01\x03" SECTION "\x0a\x00\x3c" ALPHABET "\x11\x22\x01\x24\x33\x09\x08")},
    {"leads to no symbol", /* Arity 15 has four bits a digit. */
     BYTES("\x01\x0e" SECTION STATIC "\x0e\x00\x01\x00"
           "abcdefghijklmno\x00\x00\x00\x00\x00\x0f")},
};

static void expect_decoding(const char *block, size_t size, const char *text, size_t text_size,
                            harc_codec_status status, const char *cause)
{
    const char *kernels[MOST_KERNELS];
    for (size_t i = list_kernels(kernels); i-- > 0;) {
        use_kernels(kernels[i]);
        void *state = make_state((struct settings){0});
        char out[32];
        harc_codec_error error = {""};
        if (harc_codec_entry()->decode(state, block, size, out, text_size, &error) != status ||
            !strstr(error.text, cause))
            fail_msg("%s: expected '%s', got '%s'", kernels[i], cause, error.text);
        if (text)
            assert_memory_equal(out, text, text_size);
        harc_codec_entry()->destroy(state);
    }
}

static void blocks_have_these_bytes(void **unused)
{
    (void)unused;
    for (size_t i = 0; i < COUNT(pinned); i++) {
        const struct block block =
            encode_block(pinned[i].settings, pinned[i].text, strlen(pinned[i].text));
        assert_int_equal(block.size, pinned[i].size);
        assert_memory_equal(block.bytes, pinned[i].block, block.size);
        free(block.bytes);
    }
}

/* The encoder never cuts so finely, but the format allows it. */
static void a_code_outlives_other_segments_and_its_section(void **unused)
{
    (void)unused;
    expect_decoding(BYTES(BINARY "\x0c\x00\x00" CANONICAL ALPHABET LENGTHS BITS "\x01\x00\x20-"
                                 "\x02\x00\x0c\x00\x00\x50\x01\x03\x00\x00\x10!\x00\x00\x5c\x00"),
                    BYTES("abracadabra--r!a"), HARC_CODEC_OK, "");
}

static void version_1_decodes(void **unused)
{
    (void)unused;
    expect_decoding(BYTES("\x01\x01" SECTION CANONICAL ALPHABET LENGTHS BITS), BYTES("abracadabra"),
                    HARC_CODEC_OK, "");
}

/* The floats -1, 0.5, -1 and -1: the exponents are 127 and 126. */
static void signs_and_repeats_decode(void **unused)
{
    (void)unused;
#define DISTANCES                                                                                  \
    "\x03\x00\x10\0\0\x02\x01"                                                                     \
    "\x03\x00\x20\0"
#define MANTISSAS                                                                                  \
    "\x01\x00\x20\0"                                                                               \
    "\x01\x00\x20\0"
    expect_decoding(BYTES(BINARY "\x0f\x00\x38" DISTANCES MANTISSAS "\x01\x00\x10\x80\0"
                                 "\x01\x00\x10\x7f\x7e"),
                    BYTES("\0\0\x80\xbf"
                          "\0\0\0\x3f"
                          "\0\0\x80\xbf"
                          "\0\0\x80\xbf"),
                    HARC_CODEC_OK, "");
}

static void each_broken_rule_is_named(void **unused)
{
    (void)unused;
    for (size_t i = 0; i < COUNT(broken); i++)
        expect_decoding(broken[i].block, broken[i].size, NULL, 11, HARC_CODEC_DAMAGED,
                        broken[i].cause);
}

static void a_later_version_is_unsupported(void **unused)
{
    (void)unused;
    expect_decoding(BYTES("\x03\x00"), NULL, 11, HARC_CODEC_UNSUPPORTED, "later format version");
}

static void a_code_does_not_outlive_its_block(void **unused)
{
    (void)unused;
    const harc_codec *codec = harc_codec_entry();
    void *state = make_state((struct settings){0});
    char out[11];
    harc_codec_error error;
    assert_int_equal(codec->decode(state, BYTES(BINARY SECTION CANONICAL ALPHABET LENGTHS BITS),
                                   out, sizeof out, &error),
                     HARC_CODEC_OK);
    assert_int_equal(
        codec->decode(state, BYTES(BINARY SECTION "\x0a\x00\x54" BITS), out, sizeof out, &error),
        HARC_CODEC_DAMAGED);
    assert_string_equal(error.text, "a segment reuses a code before there is one");
    codec->destroy(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_have_these_bytes),
        cmocka_unit_test(a_code_outlives_other_segments_and_its_section),
        cmocka_unit_test(version_1_decodes),
        cmocka_unit_test(signs_and_repeats_decode),
        cmocka_unit_test(each_broken_rule_is_named),
        cmocka_unit_test(a_later_version_is_unsupported),
        cmocka_unit_test(a_code_does_not_outlive_its_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
