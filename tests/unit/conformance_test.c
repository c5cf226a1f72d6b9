/* Shows that the conformance suite passes a sound codec, and catches each way of breaking it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "codec/conformance.h"

enum flaw {
    SOUND,
    CANNOT_CREATE,
    SMALL_BOUND,
    OVERSTATES_WRITTEN,
    FAILS_WHEN_EMPTY,
    FAILS_PAST_A_BOUNDARY,
    CHANGES_INPUT,
    NEEDS_ALIGNMENT,
    LEAVES_A_GAP,
    REMEMBERS_CALLS,
    NEEDS_OPTIONS_TO_DECODE,
    ACCEPTS_CUTS,
    ACCEPTS_ANY_SIZE,
    FILLS_ONLY_PART,
    GIVES_NO_CAUSE,
    GIVES_WRONG_STATUS,
    STAYS_BROKEN,
    STARTS_SHORT,
    STARTS_PAST_A_CUT,
    WRITES_AFTER_ODD_BUFFER,
    READS_PAST_END,
    READS_BEFORE_START,
    TRUSTS_DAMAGE
};

static enum flaw flaw;

/* The codec under test writes a key, a spare byte, and then the input XORed with the key. */
enum { HEADER = 2 };

struct state {
    uint8_t key;
    uint8_t calls;
    bool refused;
};

static harc_codec_status fault(harc_codec_error *error, harc_codec_status status, const char *text)
{
    snprintf(error->text, sizeof error->text, "%s", text);
    return status;
}

static harc_codec_status create(const harc_codec_value *values, void **out, harc_codec_error *error)
{
    if (flaw == CANNOT_CREATE)
        return fault(error, HARC_CODEC_BAD_OPTION, "no such key");
    struct state *state = calloc(1, sizeof *state);
    if (!state)
        return fault(error, HARC_CODEC_NO_MEMORY, "out of memory");
    state->key = (uint8_t)values[0].number;
    *out = state;
    return HARC_CODEC_OK;
}

static size_t bound(void *state, size_t size)
{
    (void)state;
    return flaw == SMALL_BOUND && size == HARC_CODEC_MAX_BLOCK ? 0 : size + HEADER;
}

static harc_codec_status encode(void *opaque, const void *src, size_t size, void *dst,
                                size_t capacity, size_t *written, harc_codec_error *error)
{
    struct state *state = opaque;
    const uint8_t *in = src;
    uint8_t *out = dst;
    if ((flaw == FAILS_WHEN_EMPTY && size == 0) ||
        (flaw == FAILS_PAST_A_BOUNDARY && size == 128 * 1024 + 1) ||
        (flaw == NEEDS_ALIGNMENT && size == 0 && (uintptr_t)src % 2 != 0))
        return fault(error, HARC_CODEC_UNSUPPORTED, "cannot");
    out[0] = state->key;
    if (flaw != LEAVES_A_GAP)
        out[1] = flaw == REMEMBERS_CALLS ? state->calls++ : 0;
    for (size_t i = 0; i < size; i++)
        out[HEADER + i] = in[i] ^ state->key;
    if (flaw == CHANGES_INPUT && size > 0)
        *(uint8_t *)(uintptr_t)src ^= 1;
    *written = flaw == OVERSTATES_WRITTEN ? capacity + 1 : size + HEADER;
    return HARC_CODEC_OK;
}

static harc_codec_status refuse(struct state *state, harc_codec_error *error)
{
    state->refused = true;
    return fault(error, flaw == GIVES_WRONG_STATUS ? HARC_CODEC_NO_MEMORY : HARC_CODEC_DAMAGED,
                 flaw == GIVES_NO_CAUSE ? "" : "wrong size");
}

static harc_codec_status decode(void *opaque, const void *src, size_t size, void *dst,
                                size_t decoded_size, harc_codec_error *error)
{
    struct state *state = opaque;
    const uint8_t *in = src;
    uint8_t *out = dst;
    if (size < HEADER || (flaw == STAYS_BROKEN && state->refused))
        return refuse(state, error);
    const size_t held = size - HEADER;
    const bool overlooked = flaw == FILLS_ONLY_PART && decoded_size == held + 32 * 1024;
    if ((held < decoded_size && flaw != ACCEPTS_CUTS && !overlooked) ||
        (held > decoded_size && flaw != ACCEPTS_ANY_SIZE))
        return refuse(state, error);

    const uint8_t key = flaw == NEEDS_OPTIONS_TO_DECODE ? state->key : in[0];
    const size_t count = held < decoded_size ? held : decoded_size;
    for (size_t i = 0; i < count; i++)
        out[i] = in[HEADER + i] ^ key;
    if (flaw == WRITES_AFTER_ODD_BUFFER && (uintptr_t)(out + count) % 64 != 0)
        out[count] = 0;
    if (flaw == TRUSTS_DAMAGE && in[1] != 0)
        out[count] = 0;
    if (flaw == READS_PAST_END)
        state->calls = in[size];
    if (flaw == READS_BEFORE_START)
        state->calls = in[-1];
    return HARC_CODEC_OK;
}

static harc_codec_status decode_start(void *opaque, const void *src, size_t size, void *dst,
                                      size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    const uint8_t *in = src;
    uint8_t *out = dst;
    (void)decoded_size;
    if (size < HEADER + wanted)
        return flaw == STARTS_PAST_A_CUT ? HARC_CODEC_OK : refuse(opaque, error);
    const size_t count = flaw == STARTS_SHORT ? wanted / 2 * 2 : wanted;
    for (size_t i = 0; i < count; i++)
        out[i] = in[HEADER + i] ^ in[0];
    return HARC_CODEC_OK;
}

static const harc_codec_option key_option = {
    .name = "key", .help = "what to XOR with", .type = HARC_CODEC_INTEGER, .max = 255};

static const harc_codec xor_codec = {.abi = HARC_CODEC_ABI,
                                     .size = sizeof(harc_codec),
                                     .name = "xor",
                                     .summary = "XORs with a key",
                                     .options = &key_option,
                                     .option_count = 1,
                                     .create = create,
                                     .destroy = free,
                                     .bound = bound,
                                     .encode = encode,
                                     .decode = decode,
                                     .decode_start = decode_start};

struct outcome {
    unsigned checks;
    char first_failure[640];
    uint64_t digest;
};

static void record(void *context, const char *check, const char *failure)
{
    struct outcome *outcome = context;
    outcome->checks++;
    if (failure && outcome->first_failure[0] == '\0')
        snprintf(outcome->first_failure, sizeof outcome->first_failure, "%s: %s", check, failure);
}

static struct outcome run(const harc_codec *codec, int64_t key, enum conformance_level level,
                          uint64_t seed)
{
    struct outcome outcome = {0};
    const harc_codec_value value = {.number = key};
    const struct conformance suite = {codec, &value, level, seed, record, &outcome};
    const bool passed = conformance_run(&suite, &outcome.digest);
    assert_int_equal(passed, outcome.first_failure[0] == '\0');
    return outcome;
}

static void a_sound_codec_passes_both_levels(void **unused)
{
    (void)unused;
    flaw = SOUND;
    const struct outcome quick = run(&xor_codec, 7, CONFORMANCE_QUICK, 1);
    const struct outcome thorough = run(&xor_codec, 7, CONFORMANCE_THOROUGH, 1);
    assert_string_equal(quick.first_failure, "");
    assert_string_equal(thorough.first_failure, "");
    assert_int_equal(quick.checks, thorough.checks);
}

static void a_descriptor_may_end_before_decode_start(void **unused)
{
    (void)unused;
    flaw = STARTS_SHORT;
    harc_codec codec = xor_codec;
    codec.size = offsetof(harc_codec, decode_start);
    assert_string_equal(run(&codec, 7, CONFORMANCE_QUICK, 1).first_failure, "");
}

static void the_digest_follows_the_encoded_bytes(void **unused)
{
    (void)unused;
    flaw = SOUND;
    const uint64_t digest = run(&xor_codec, 7, CONFORMANCE_QUICK, 1).digest;
    assert_int_equal(digest, run(&xor_codec, 7, CONFORMANCE_QUICK, 1).digest);
    assert_int_not_equal(digest, run(&xor_codec, 8, CONFORMANCE_QUICK, 1).digest);
    assert_int_not_equal(digest, run(&xor_codec, 7, CONFORMANCE_QUICK, 2).digest);
}

static void each_flaw_is_named(void **unused)
{
    (void)unused;
    static const struct {
        enum flaw flaw;
        const char *check;
        const char *cause;
    } cases[] = {
        {CANNOT_CREATE, "create", "create() failed: no such key"},
        {SMALL_BOUND, "bound", "bound(67108864) is 0"},
        {OVERSTATES_WRITTEN, "empty input", "reports 3 bytes, but bound() is 2"},
        {FAILS_WHEN_EMPTY, "empty input", "encode() failed: cannot"},
        {FAILS_PAST_A_BOUNDARY, "boundary lengths", "131073 bytes of"},
        {CHANGES_INPUT, "one byte", "encode() changed its input"},
        {NEEDS_ALIGNMENT, "empty input", "encode() failed: cannot"},
        {LEAVES_A_GAP, "determinism", "other bytes the second time"},
        {REMEMBERS_CALLS, "determinism", "other bytes the second time"},
        {NEEDS_OPTIONS_TO_DECODE, "one byte", "gave other bytes than were encoded"},
        {ACCEPTS_CUTS, "cut blocks", "took 2 of the block's 3 bytes for 1"},
        {ACCEPTS_ANY_SIZE, "wrong decoded size", "took 2502 of the block's 2502 bytes for 1250"},
        {FILLS_ONLY_PART, "wrong decoded size", "claimed 32769 bytes, and did not write them all"},
        {GIVES_NO_CAUSE, "cut blocks", "without a NUL-terminated cause"},
        {GIVES_WRONG_STATUS, "cut blocks", "with status 4"},
        {STAYS_BROKEN, "cut blocks", "decode() failed: wrong size"},
        {STARTS_SHORT, "starts of blocks", "did not give the first 1 bytes"},
        {STARTS_PAST_A_CUT, "starts of blocks", "did not give the first 139264 bytes"},
        {WRITES_AFTER_ODD_BUFFER, "empty input", "decode() wrote outside its buffer"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        flaw = cases[i].flaw;
        const struct outcome outcome = run(&xor_codec, 7, CONFORMANCE_QUICK, 1);
        if (strncmp(outcome.first_failure, cases[i].check, strlen(cases[i].check)) != 0 ||
            !strstr(outcome.first_failure, cases[i].cause))
            fail_msg("flaw %d gave \"%s\"", (int)flaw, outcome.first_failure);
    }
}

static void assert_bad_descriptor(const harc_codec *codec, const char *failure)
{
    const struct outcome outcome = run(codec, 0, CONFORMANCE_QUICK, 1);
    assert_string_equal(outcome.first_failure, failure);
    assert_int_equal(outcome.checks, 1);
}

static void a_bad_descriptor_stops_the_suite(void **unused)
{
    (void)unused;
    assert_bad_descriptor(NULL, "descriptor: there is no descriptor");
    harc_codec codec = xor_codec;
    harc_codec_option options[] = {key_option, key_option};
    codec.options = options;
    codec.option_count = 2;
    assert_bad_descriptor(&codec, "descriptor: option 2 repeats a name");
    options[1].type = HARC_CODEC_CHOICE;
    assert_bad_descriptor(&codec,
                          "descriptor: option 2 has a default that is not one of its values");
    options[0].default_value = 256;
    assert_bad_descriptor(&codec,
                          "descriptor: option 1 has a default that is not one of its values");
    options[0].name = "a=b";
    assert_bad_descriptor(&codec, "descriptor: option 1 has no name that could be typed");
    codec.decode = NULL;
    assert_bad_descriptor(&codec, "descriptor: one of its functions is NULL");
    codec.name = "Xor";
    assert_bad_descriptor(&codec, "descriptor: its name is not 1 to 32 of a-z, 0-9, - and _");
    codec.abi = 99;
    assert_bad_descriptor(&codec, "descriptor: its ABI is 99, not 1");
}

static void tell_parent(void *context, const char *check, const char *failure)
{
    (void)failure;
    char name[32] = {0};
    snprintf(name, sizeof name, "%s", check);
    if (write(*(const int *)context, name, sizeof name) != (ssize_t)sizeof name)
        _exit(EXIT_FAILURE);
}

static void assert_dies_after(enum flaw fatal, const char *check)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        const struct rlimit no_core = {0, 0};
        if (setrlimit(RLIMIT_CORE, &no_core) != 0 || signal(SIGSEGV, SIG_DFL) == SIG_ERR)
            _exit(EXIT_FAILURE);
        flaw = fatal;
        const struct conformance suite = {
            .codec = &xor_codec, .report = tell_parent, .context = &ends[1]};
        _exit(conformance_run(&suite, NULL) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    assert_int_equal(close(ends[1]), 0);
    char last[32] = "";
    while (read(ends[0], last, sizeof last) > 0)
        continue;
    assert_int_equal(close(ends[0]), 0);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status));
    assert_int_equal(WTERMSIG(status), SIGSEGV);
    assert_string_equal(last, check);
}

static void guard_pages_stop_a_stray_access(void **unused)
{
    (void)unused;
    assert_dies_after(READS_PAST_END, "bound");
    assert_dies_after(READS_BEFORE_START, "bound");
    assert_dies_after(TRUSTS_DAMAGE, "wrong decoded size");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sound_codec_passes_both_levels),
        cmocka_unit_test(a_descriptor_may_end_before_decode_start),
        cmocka_unit_test(the_digest_follows_the_encoded_bytes),
        cmocka_unit_test(each_flaw_is_named),
        cmocka_unit_test(a_bad_descriptor_stops_the_suite),
        cmocka_unit_test(guard_pages_stop_a_stray_access),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
