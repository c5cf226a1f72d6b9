/* Looks at content, and tries codecs on a sample of it. */
#include "codec/trial.h"

#include "base/hash.h"
#include "codec/filetype.h"

#include <string.h>

enum {
    PLANES_MIN = 16 << 10, /* A smaller file gains more from its neighbours in a block. */
    MIDDLE_LENGTH = 64 << 10,
    NEARLY_AS_SMALL = 16,
    /* What a codec must save to be chosen, as one part in so many. */
    WORTH_CODING = 128,
    WORTH_PLANES = 50 /* More, since a whole block has more repeats than a sample. */
};

enum {
    TEXT_WINDOW = 96,
    SLICES = 4,
    SAMPLE_SHARE = 32,
    SAMPLE_MIN = 8 << 10,
    SAMPLE_MAX = 64 << 10,
    ANCHOR = 0x9d, /* Any byte would do that is rare in padding and in small numbers. */
    FINGERPRINT_LENGTH = 16,
    ANCHOR_GAP = 256,   /* The least distance between two fingerprints. */
    REPEATED_SHARE = 12 /* A piece counts as repeated if one fingerprint in so many was seen. */
};

/* With a fixed length and no branch, compilers turn this into a few vector instructions. */
static bool has_control_bytes(const uint8_t data[TEXT_WINDOW])
{
    uint8_t found = 0;
    for (size_t at = 0; at < TEXT_WINDOW; at++)
        found |= (data[at] < '\a') | ((data[at] > '\r') & (data[at] < 0x1b));
    return found;
}

bool probe_is_text(const uint8_t *data, size_t size)
{
    /* The start would mislead, because arrays of numbers often have a header in text. */
    return size / 2 >= TEXT_WINDOW && !has_control_bytes(data + size / 2) &&
           !has_control_bytes(data + size - TEXT_WINDOW);
}

bool probe_is_program(const uint8_t *data, size_t size)
{
    enum { ELF_TYPE_AT = 16, ELF_OBJECT = 1, MACH_TYPE_AT = 12, MACH_OBJECT = 1, SHORTEST = 64 };
    if (size < SHORTEST)
        return false;
    if (memcmp(data, "\177ELF", 4) == 0) /* The type has two bytes, in either order. */
        return (data[ELF_TYPE_AT] | data[ELF_TYPE_AT + 1]) != ELF_OBJECT;
    if (memcmp(data, "\xcf\xfa\xed\xfe", 4) == 0)
        return data[MACH_TYPE_AT] != MACH_OBJECT;
    return memcmp(data, "MZ", 2) == 0;
}

/* Replaces `sample` with slices from all over the data. They start at multiples of eight bytes, so
 * that an array keeps its phase. False if memory runs out. */
static bool probe_sample(const uint8_t *data, size_t size, struct buffer *sample)
{
    buffer_clear(sample);
    if (size <= SAMPLE_MIN)
        return buffer_append(sample, data, size);
    size_t wanted = size / SAMPLE_SHARE;
    wanted = wanted < SAMPLE_MIN ? SAMPLE_MIN : wanted > SAMPLE_MAX ? SAMPLE_MAX : wanted;
    const size_t slice = wanted / SLICES / 8 * 8;
    const size_t step = size / SLICES;
    for (size_t at = 0; at < SLICES; at++)
        buffer_append(sample, data + (at * step + (step - slice) / 2) / 8 * 8, slice);
    return !sample->failed;
}

/* Fingerprints start where the content has one certain byte, so two copies give the same ones
 * wherever they lie. */
uint16_t probe_repeats(struct fingerprints *fingerprints, const uint8_t *data, size_t size,
                       uint16_t piece)
{
    size_t taken = 0;
    size_t repeats = 0;
    uint16_t source = 0;
    for (size_t at = 0; at + FINGERPRINT_LENGTH < size; at += ANCHOR_GAP) {
        const uint8_t *anchor = memchr(data + at, ANCHOR, size - FINGERPRINT_LENGTH - at);
        if (!anchor)
            break;
        at = (size_t)(anchor - data);
        const uint64_t hash = hash_bytes(anchor, FINGERPRINT_LENGTH);
        const struct fingerprint fingerprint = {(uint16_t)(hash >> 48), piece};
        struct fingerprint *slot =
            &fingerprints->seen[hash % (sizeof fingerprints->seen / sizeof *slot)];
        taken++;
        if (slot->piece && slot->hash == fingerprint.hash) {
            repeats++;
            source = slot->piece;
        }
        *slot = fingerprint;
    }
    return repeats > taken / REPEATED_SHARE + 1 ? source : 0;
}

static const struct spec *parse(struct candidates *candidates, const char *text)
{
    return spec_parse(candidates->registry, candidates->job, &candidates->arena, text);
}

/* Programs get a spec, and so a block, of their own: xz picks one branch filter for a whole block,
 * and only they gain from one. Their matches are short, so that level 5 costs them 0.3% in size for
 * a tenth less time, where text would lose 2%. */
static void take_xz(struct candidates *candidates)
{
    candidates->general = parse(candidates, "xz");
    candidates->binaries = candidates->general;
    candidates->programs = parse(candidates, "xz:level=5");
    candidates->sampler = parse(candidates, "zstd");
}

static void take_one(struct candidates *candidates, const char *text)
{
    candidates->general = parse(candidates, text);
    candidates->binaries = candidates->general;
    candidates->programs = candidates->general;
    candidates->sampler = candidates->general;
}

static void take_mix(struct candidates *candidates)
{
    take_one(candidates, "mix");
    candidates->sampler = parse(candidates, "zstd");
}

/* A backup is better made with zstd than not at all. */
static void take_default(struct candidates *candidates, uint64_t flags)
{
    const bool needs_lzhuff = flags & HARC_WRITE_REPRODUCIBLE;
    char why[WHY_SIZE];
    if (!needs_lzhuff && !registry_find(candidates->registry, candidates->job, "lzhuff", why)) {
        job_note(candidates->job, NULL, "using zstd in the place of lzhuff: %s", why);
        take_one(candidates, "zstd");
        return;
    }
    take_one(candidates, "lzhuff");
    /* Small blocks cost room, which a harder search wins back without slowing the reader. */
    if (flags & HARC_WRITE_RANDOM_ACCESS) {
        candidates->general = parse(candidates, "lzhuff:level=9");
        candidates->binaries = candidates->general;
        candidates->programs = candidates->general;
        return;
    }
    /* On binary data level 3 only draws level with zstd. This one is still as fast as zstd. */
    candidates->binaries = parse(candidates, "lzhuff:level=4");
    candidates->programs = candidates->binaries;
}

bool candidates_init(struct candidates *candidates, struct registry *registry, struct job *job,
                     const harc_write_options *options)
{
    *candidates =
        (struct candidates){.job = job, .registry = registry, .lock = PTHREAD_MUTEX_INITIALIZER};
    candidates->store = parse(candidates, "store");
    /* The bytes of a reproducible archive may not depend on which plugins are installed. */
    const bool needs_all = options->flags & HARC_WRITE_REPRODUCIBLE;
    if (needs_all) {
        candidates->planes = parse(candidates, ARRAY_SPEC);
        candidates->planes_looked_up = true;
    }
    if (options->preset == HARC_PRESET_BEST)
        take_xz(candidates);
    else if (options->preset == HARC_PRESET_SMALLEST)
        take_mix(candidates);
    else if (options->preset == HARC_PRESET_FAST)
        take_one(candidates, "lzhuff:level=1");
    else
        take_default(candidates, options->flags);
    return !job_failed(job);
}

void candidates_free(struct candidates *candidates)
{
    arena_free(&candidates->arena);
    pthread_mutex_destroy(&candidates->lock);
}

/* NULL without the Huffman plugin. */
static const struct spec *find_planes(struct candidates *candidates)
{
    char why[WHY_SIZE];
    pthread_mutex_lock(&candidates->lock);
    if (!candidates->planes_looked_up &&
        registry_find(candidates->registry, candidates->job, ARRAY_CODEC, why))
        candidates->planes = parse(candidates, ARRAY_SPEC);
    candidates->planes_looked_up = true;
    pthread_mutex_unlock(&candidates->lock);
    return candidates->planes;
}

/* The result means nothing if the job has failed, which trial_run() checks at its end. */
static size_t coded_size(struct trial *trial, struct job *job, struct coders *coders,
                         const struct spec *spec, const uint8_t *data, size_t size)
{
    buffer_clear(&trial->coded);
    coders_encode(coders, job, spec, data, size, &trial->coded);
    return trial->coded.size;
}

static bool is_worth_coding(size_t coded, size_t size)
{
    return coded < size - size / WORTH_CODING;
}

static bool is_worth_planes(size_t coded, size_t general_coded)
{
    return coded < general_coded - general_coded / WORTH_PLANES;
}

/* Slices of arrays that differ in width or alignment blur each other's planes, and so only draw. */
static bool may_be_arrays(size_t coded, size_t general_coded, size_t size)
{
    return is_worth_coding(coded, size) && coded < general_coded + general_coded / NEARLY_AS_SMALL;
}

/* A sample's slices are too short to show most repeats, and LZ is quick on what has none. */
static bool middle_shrinks(struct trial *trial, const struct candidates *candidates,
                           struct coders *coders, const uint8_t *data, size_t size)
{
    const size_t length = size < MIDDLE_LENGTH ? size : MIDDLE_LENGTH;
    return is_worth_coding(coded_size(trial, candidates->job, coders, candidates->sampler,
                                      data + (size - length) / 2, length),
                           length);
}

const struct spec *trial_run(struct trial *trial, struct candidates *candidates,
                             struct coders *coders, const uint8_t *data, size_t size,
                             const char *mime)
{
    struct job *job = candidates->job;
    const struct buffer *sample = &trial->sample;
    if (!probe_sample(data, size, &trial->sample)) {
        job_no_memory(job);
        return NULL;
    }
    const struct spec *best = candidates->general;
    size_t least = coded_size(trial, job, coders, candidates->sampler, sample->data, sample->size);
    /* PyTorch's files are zips whose members are stored. */
    const bool is_compressed =
        mime_is_compressed(mime) && least > sample->size - sample->size / NEARLY_AS_SMALL;
    const struct spec *planes = size < PLANES_MIN || is_compressed ? NULL : find_planes(candidates);
    trial->array_spec = NULL;
    if (planes) {
        const size_t coded = coded_size(trial, job, coders, planes, sample->data, sample->size);
        if (may_be_arrays(coded, least, sample->size))
            trial->array_spec = planes;
        if (is_worth_planes(coded, least) && candidates->sampler != candidates->general)
            least = coded_size(trial, job, coders, candidates->general, sample->data, sample->size);
        if (is_worth_planes(coded, least)) {
            best = planes;
            least = coded;
        }
    }
    if (!is_worth_coding(least, sample->size))
        best = size > sample->size && middle_shrinks(trial, candidates, coders, data, size)
                   ? candidates->general
                   : candidates->store;
    return job_failed(job) ? NULL : best;
}

void trial_free(struct trial *trial)
{
    buffer_free(&trial->sample);
    buffer_free(&trial->coded);
}
