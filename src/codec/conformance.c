/* Runs the conformance suite: round trips of sound blocks, and the decoding of damaged ones. */
#include "codec/conformance.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "codec/conformance_rig.h"
#include "codec/conformance_samples.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define KIB ((size_t)1024)

/* How much each level of the suite tests. */
struct effort {
    size_t sample;        /* The longest input of each kind. */
    size_t every;         /* Every length up to this one is tried. */
    size_t reach;         /* And those this close to a boundary. */
    size_t boundaries;    /* How many of boundaries[] count. */
    size_t damaged_sizes; /* How many of sizes_to_damage[] are damaged. */
    size_t damage_tries;  /* Cuts, and alterations, for each such block. */
    size_t longest;       /* At least as much as any of the above needs. */
};

static const struct effort efforts[] = {
    [CONFORMANCE_QUICK] = {20 * KIB + 5, 160, 1, 9, 3, 16, 136 * KIB},
    [CONFORMANCE_THOROUGH] = {600 * KIB + 5, 2100, 65, 14, 6, 400, 640 * KIB},
};

/* Sizes at which codecs tend to begin a new run, table or window. */
static const size_t boundaries[] = {256,      512,       KIB,       2 * KIB,   4 * KIB,
                                    8 * KIB,  32 * KIB,  64 * KIB,  128 * KIB, 16 * KIB,
                                    96 * KIB, 160 * KIB, 256 * KIB, 512 * KIB};

static const size_t sizes_to_damage[] = {1, 150, 2500, 20, 40 * KIB + 1, 140 * KIB + 3};

struct suite_run {
    const struct conformance *suite;
    const struct effort *effort;
    struct rig rig;
    uint64_t seed;
    uint8_t *input;
    enum sample_kind kind; /* Of the input. */
    void *encoder;
    void *decoder; /* Made from the defaults, as a host makes it. */
    bool has_encoder;
    bool has_decoder;
};

static bool check_create(struct suite_run *run)
{
    run->input = malloc(run->effort->longest);
    if (!run->input)
        return rig_fail(&run->rig, "out of memory");
    run->has_encoder = rig_create(&run->rig, run->suite->values, &run->encoder);
    run->has_decoder = run->has_encoder && rig_create(&run->rig, NULL, &run->decoder);
    return run->has_decoder;
}

static void name_input(struct suite_run *run, enum sample_kind kind, size_t size)
{
    snprintf(run->rig.subject, sizeof run->rig.subject, "%zu %s of %s", size,
             size == 1 ? "byte" : "bytes", sample_name(kind));
}

static void make_input(struct suite_run *run, enum sample_kind kind, size_t size)
{
    run->kind = kind;
    sample_fill(run->input, size, kind, &run->seed);
    name_input(run, kind, size);
}

static bool decodes_to_input(struct suite_run *run, void *state, size_t size)
{
    struct rig *rig = &run->rig;
    if (!rig_decode(rig, state, rig->block_size, size, NULL))
        return false;
    return memcmp(rig->target.data, run->input, size) == 0 ||
           rig_fail(rig, "decode() gave other bytes than were encoded");
}

static bool round_trip(struct suite_run *run, size_t size, enum rig_place place)
{
    run->rig.place = place;
    if (!rig_encode(&run->rig, run->encoder, run->input, size, 0))
        return false;
    return decodes_to_input(run, run->decoder, size);
}

static bool round_trip_everywhere(struct suite_run *run, size_t size)
{
    if (!round_trip(run, size, RIG_END))
        return false;
    if (!round_trip(run, size, RIG_START))
        return false;
    return round_trip(run, size, RIG_ODD);
}

static bool check_one_byte(struct suite_run *run)
{
    const unsigned step = run->suite->level == CONFORMANCE_QUICK ? 51 : 1;
    for (unsigned byte = 0; byte < 256; byte += step) {
        run->input[0] = (uint8_t)byte;
        snprintf(run->rig.subject, sizeof run->rig.subject, "the byte 0x%02x", byte);
        if (!round_trip_everywhere(run, 1))
            return false;
    }
    return true;
}

static bool check_kind(struct suite_run *run, enum sample_kind kind)
{
    for (size_t size = run->effort->sample; size > 1; size /= 5) {
        make_input(run, kind, size);
        if (!round_trip_everywhere(run, size))
            return false;
    }
    return true;
}

/* A k-ary code needs padding or none by the number of symbols. */
static bool check_alphabets(struct suite_run *run)
{
    const bool quick = run->suite->level == CONFORMANCE_QUICK;
    for (size_t symbols = 256; symbols > 1; symbols -= quick ? 1 + symbols / 8 : 1) {
        const size_t size = 8 * symbols + sample_below(&run->seed, 512);
        for (size_t i = 0; i < size; i++) {
            const size_t limit = 1 + sample_below(&run->seed, symbols);
            run->input[i] = (uint8_t)(i < symbols ? i : sample_below(&run->seed, limit));
        }
        snprintf(run->rig.subject, sizeof run->rig.subject, "%zu symbols", symbols);
        if (!round_trip(run, size, RIG_END))
            return false;
    }
    return true;
}

static bool check_short_lengths(struct suite_run *run)
{
    static const enum sample_kind kinds[] = {SAMPLE_TWO_SYMBOLS, SAMPLE_SKEWED, SAMPLE_NUMBERS_4};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        make_input(run, kinds[i], run->effort->every);
        for (size_t size = 0; size <= run->effort->every; size++) {
            name_input(run, kinds[i], size);
            if (!round_trip(run, size, RIG_END))
                return false;
        }
    }
    return true;
}

static bool check_boundaries(struct suite_run *run)
{
    const struct effort *effort = run->effort;
    for (size_t i = 0; i < effort->boundaries; i++) {
        const enum sample_kind kind = i % 3 == 1 ? SAMPLE_NUMBERS_2 : SAMPLE_SKEWED;
        make_input(run, kind, boundaries[i] + effort->reach);
        for (size_t size = boundaries[i] - effort->reach; size <= boundaries[i] + effort->reach;
             size++) {
            name_input(run, kind, size);
            if (!round_trip(run, size, RIG_END))
                return false;
        }
    }
    return true;
}

/* Every call of encode() is held to bound(), so this adds only the sizes too large to try. */
static bool check_bound(struct suite_run *run)
{
    for (size_t size = 1; size <= HARC_CODEC_MAX_BLOCK; size *= 2) {
        const size_t bound = run->rig.codec->bound(run->encoder, size);
        if (bound < size)
            return rig_fail(&run->rig, "bound(%zu) is %zu, too little for random data", size,
                            bound);
        if (bound != run->rig.codec->bound(run->encoder, size))
            return rig_fail(&run->rig, "bound(%zu) changes from call to call", size);
    }
    return true;
}

static bool encodes_to(struct suite_run *run, void *state, size_t size, size_t spare,
                       const uint8_t *expected, size_t expected_size, const char *change)
{
    struct rig *rig = &run->rig;
    rig->place = (rig->place + 1) % RIG_PLACES;
    if (!rig_encode(rig, state, run->input, size, spare))
        return false;
    return (rig->block_size == expected_size && memcmp(rig->block, expected, expected_size) == 0) ||
           rig_fail(rig, "encode() wrote other bytes %s", change);
}

static bool encodes_alike(struct suite_run *run, size_t size)
{
    struct rig *rig = &run->rig;
    void *fresh = NULL;
    if (!rig_encode(rig, run->encoder, run->input, size, 0))
        return false;
    if (!rig_create(rig, run->suite->values, &fresh))
        return false;
    uint8_t *first = rig->block;
    const size_t first_size = rig->block_size;
    rig->block = NULL;
    const bool alike =
        encodes_to(run, run->encoder, size, 0, first, first_size, "the second time") &&
        encodes_to(run, fresh, size, 0, first, first_size, "with a new state") &&
        decodes_to_input(run, run->encoder, size) &&
        encodes_to(run, run->encoder, size, 4 * KIB, first, first_size, "with more room");
    rig->codec->destroy(fresh);
    free(first);
    return alike;
}

static bool check_determinism(struct suite_run *run)
{
    for (enum sample_kind kind = 0; kind < SAMPLE_KINDS; kind++) {
        const size_t size = 1 + sample_below(&run->seed, run->effort->sample);
        make_input(run, kind, size);
        if (!encodes_alike(run, size))
            return false;
    }
    return true;
}

static bool is_refused(struct suite_run *run, size_t block_size, size_t decoded_size)
{
    bool accepted = false;
    if (!rig_decode(&run->rig, run->decoder, block_size, decoded_size, &accepted))
        return false;
    return !accepted || rig_fail(&run->rig, "decode() took %zu of the block's %zu bytes for %zu",
                                 block_size, run->rig.block_size, decoded_size);
}

/* Headers and tails hold most of the lengths, so two positions in three lie near an end. */
static size_t position_to_damage(struct suite_run *run, size_t turn)
{
    const size_t size = run->rig.block_size;
    const size_t offset = sample_below(&run->seed, turn % 3 == 2 || size < 48 ? size : 48);
    return turn % 3 == 1 ? size - 1 - offset : offset;
}

static bool cut(struct suite_run *run, size_t size, size_t tries)
{
    const size_t block_size = run->rig.block_size;
    if (!is_refused(run, 0, size) || !is_refused(run, block_size - 1, size))
        return false;
    for (size_t i = 1; i < tries && i < block_size; i++)
        if (!is_refused(run, block_size <= tries ? i : position_to_damage(run, i), size))
            return false;
    return true;
}

/* The rig fills the target differently for each call, so a byte left unwritten differs. */
static bool is_refused_or_filled(struct suite_run *run, size_t decoded_size)
{
    struct rig *rig = &run->rig;
    bool accepted = false;
    if (!rig_decode(rig, run->decoder, rig->block_size, decoded_size, &accepted))
        return false;
    if (!accepted)
        return true;
    const uint64_t first = rig_digest(0, rig->target.data, decoded_size);
    if (!rig_decode(rig, run->decoder, rig->block_size, decoded_size, NULL))
        return false;
    return rig_digest(0, rig->target.data, decoded_size) == first ||
           rig_fail(rig, "decode() claimed %zu bytes, and did not write them all", decoded_size);
}

/* A block need not state its size, so it may also be the sound block of a longer or shorter input.
 * But that of random bytes cannot stand for half as many. */
static bool misstate_size(struct suite_run *run, size_t size, size_t tries)
{
    const size_t wrong[] = {size + 1, size - 1, 0, size + 64, size / 2, size * 2, size + 32 * KIB};
    for (size_t i = 0; i < COUNT(wrong) && i < tries; i++)
        if (!is_refused_or_filled(run, wrong[i]))
            return false;
    return run->kind != SAMPLE_RANDOM || size < KIB ||
           is_refused(run, run->rig.block_size, size / 2);
}

/* A codec need not notice damage, which the container's hash does. It has to survive it. */
static bool alter(struct suite_run *run, size_t size, size_t tries)
{
    struct rig *rig = &run->rig;
    for (size_t i = 0; i < tries; i++) {
        uint8_t saved[8];
        const size_t at = position_to_damage(run, i);
        const size_t span =
            rig->block_size - at < sizeof saved ? rig->block_size - at : sizeof saved;
        uint8_t *place = rig->block + at;
        memcpy(saved, place, span);
        if (i % 4 < 2)
            *place ^= (uint8_t)(1U << sample_below(&run->seed, 8));
        else if (i % 4 == 2)
            sample_fill(place, 1 + sample_below(&run->seed, span), SAMPLE_RANDOM, &run->seed);
        else
            memset(place, i % 8 == 3 ? 0xff : 0, 1 + sample_below(&run->seed, span));
        rig->place = i % 5 == 4 ? RIG_START : RIG_END;
        bool accepted = false;
        if (!rig_decode(rig, run->decoder, rig->block_size, size, &accepted))
            return false;
        if (HARC_CODEC_HAS(rig->codec, decode_start) &&
            !rig_decode_start(rig, run->decoder, rig->block_size, size, size - size / 4, &accepted))
            return false;
        memcpy(place, saved, span);
    }
    return true;
}

/* After each round of damage, the same state must still decode the sound block. */
static bool damage_blocks(struct suite_run *run,
                          bool (*damage)(struct suite_run *, size_t size, size_t tries))
{
    for (size_t i = 0; i < run->effort->damaged_sizes; i++) {
        const size_t size = sizes_to_damage[i];
        const size_t tries = run->effort->damage_tries / (1 + size / (16 * KIB));
        for (enum sample_kind kind = 0; kind < SAMPLE_KINDS; kind++) {
            make_input(run, kind, size);
            if (!round_trip(run, size, RIG_END))
                return false;
            if (run->rig.block_size == 0)
                return rig_fail(&run->rig, "encode() wrote an empty block");
            if (!damage(run, size, tries))
                return false;
            if (!decodes_to_input(run, run->decoder, size))
                return false;
        }
    }
    return true;
}

/* The start of a cut block may be refused. If it is accepted, it must be right. */
static bool start_decodes(struct suite_run *run, size_t block_size, size_t size, size_t wanted)
{
    struct rig *rig = &run->rig;
    bool accepted = true;
    rig->place = (rig->place + 1) % RIG_PLACES;
    if (!rig_decode_start(rig, run->decoder, block_size, size, wanted,
                          block_size < rig->block_size ? &accepted : NULL))
        return false;
    return !accepted || memcmp(rig->target.data, run->input, wanted) == 0 ||
           rig_fail(rig, "decode_start() did not give the first %zu bytes", wanted);
}

static bool check_starts_of(struct suite_run *run, size_t size)
{
    const size_t wanted[] = {size, 0, 1, size - 1, sample_below(&run->seed, size), size / 2};
    /* Only some codecs have this check, so its blocks stay out of the digest. */
    const uint64_t digest = run->rig.digest;
    const bool encoded = rig_encode(&run->rig, run->encoder, run->input, size, 0);
    run->rig.digest = digest;
    if (!encoded)
        return false;
    const size_t block_size = run->rig.block_size;
    for (size_t i = 0; i < COUNT(wanted); i++)
        if (!start_decodes(run, block_size, size, wanted[i]) ||
            !start_decodes(run, block_size / 2, size, wanted[i]))
            return false;
    return decodes_to_input(run, run->decoder, size);
}

static bool check_starts(struct suite_run *run)
{
    for (enum sample_kind kind = 0; kind < SAMPLE_KINDS; kind++) {
        for (size_t size = run->effort->longest; size > 0; size /= 19) {
            make_input(run, kind, size);
            if (!check_starts_of(run, size))
                return false;
        }
    }
    return true;
}

/* A wrong base may give wrong bytes, but no stray access. */
static bool survives_other_bases(struct suite_run *run, const uint8_t *base, size_t size)
{
    const size_t sizes[] = {0, 1, size / 2, size - size / 16};
    run->rig.place = RIG_END;
    for (size_t i = 0; i < COUNT(sizes); i++)
        if (!rig_set_base(&run->rig, base + size - sizes[i], sizes[i]) ||
            !is_refused_or_filled(run, size))
            return false;
    return true;
}

static bool check_with_base(struct suite_run *run, const uint8_t *base, size_t base_size,
                            size_t size)
{
    struct rig *rig = &run->rig;
    snprintf(rig->subject, sizeof rig->subject, "%zu bytes against a base of %zu", size, base_size);
    for (enum rig_place place = 0; place < RIG_PLACES; place++) {
        rig->place = place;
        if (!rig_set_base(rig, base, base_size) ||
            !rig_encode(rig, run->encoder, run->input, size, 0))
            return false;
        if (rig->block_size == 0) /* It declined. */
            return true;
        if (!decodes_to_input(run, run->decoder, size))
            return false;
    }
    if (memcmp(rig->base.data, base, base_size) != 0)
        return rig_fail(rig, "the codec changed its base");
    const size_t tries = run->effort->damage_tries / (1 + size / (16 * KIB));
    return encodes_alike(run, size) && start_decodes(run, rig->block_size, size, size / 3) &&
           cut(run, size, tries) && misstate_size(run, size, tries) && alter(run, size, tries) &&
           decodes_to_input(run, run->decoder, size) &&
           (base_size != size || size == 0 || survives_other_bases(run, base, size));
}

static bool check_bases(struct suite_run *run)
{
    uint8_t *base = malloc(run->effort->longest);
    if (!base)
        return rig_fail(&run->rig, "out of memory");
    bool passed = true;
    run->kind = SAMPLE_CHANGING;
    for (size_t size = run->effort->sample; passed && size > 0; size /= 3) {
        sample_fill_versions(run->input, base, size, &run->seed);
        passed = check_with_base(run, base, size, size) &&
                 check_with_base(run, base, size - size / 3, size) &&
                 check_with_base(run, base, size, size / 2) &&
                 check_with_base(run, base, 0, size) &&
                 check_with_base(run, run->input, size, size);
    }
    run->rig.has_base = false;
    free(base);
    return passed;
}

static bool report(struct suite_run *run, const char *check, bool passed)
{
    if (run->suite->report)
        run->suite->report(run->suite->context, check, passed ? NULL : run->rig.failure);
    run->rig.subject[0] = '\0';
    return passed;
}

static bool run_block_checks(struct suite_run *run)
{
    bool passed = report(run, "bound", check_bound(run));
    passed &= report(run, "empty input", round_trip_everywhere(run, 0));
    passed &= report(run, "one byte", check_one_byte(run));
    for (enum sample_kind kind = 0; kind < SAMPLE_KINDS; kind++)
        passed &= report(run, sample_name(kind), check_kind(run, kind));
    passed &= report(run, "alphabet sizes", check_alphabets(run));
    passed &= report(run, "short lengths", check_short_lengths(run));
    passed &= report(run, "boundary lengths", check_boundaries(run));
    passed &= report(run, "determinism", check_determinism(run));
    passed &= report(run, "cut blocks", damage_blocks(run, cut));
    passed &= report(run, "wrong decoded size", damage_blocks(run, misstate_size));
    passed &= report(run, "altered blocks", damage_blocks(run, alter));
    if (HARC_CODEC_HAS(run->rig.codec, decode_start))
        passed &= report(run, "starts of blocks", check_starts(run));
    if (HARC_CODEC_HAS(run->rig.codec, decode_with_base))
        passed &= report(run, "blocks with a base", check_bases(run));
    return passed;
}

bool conformance_run(const struct conformance *suite, uint64_t *digest)
{
    struct suite_run run = {.suite = suite,
                            .effort = &efforts[suite->level],
                            .rig = {.codec = suite->codec},
                            .seed = suite->seed};
    bool passed = report(&run, "descriptor", conformance_check_descriptor(&run.rig));
    if (passed)
        passed = report(&run, "create", check_create(&run));
    if (passed)
        passed = run_block_checks(&run);
    if (run.has_encoder)
        suite->codec->destroy(run.encoder);
    if (run.has_decoder)
        suite->codec->destroy(run.decoder);
    if (digest)
        *digest = run.rig.digest;
    rig_free(&run.rig);
    free(run.input);
    return passed;
}
