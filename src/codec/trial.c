/* Trying codecs on a sample. */
#include "codec/trial.h"

#include "codec/filetype.h"
#include "codec/spec.h"

enum {
    PLANES_MIN = 16 << 10, /* A smaller file gains more from its neighbours in a block. */
    MIDDLE_LENGTH = 64 << 10,
    /* What a codec must save to be chosen, as one part in so many. */
    WORTH_CODING = 128,
    WORTH_PLANES = 50 /* More, since a whole block has more repeats than a sample. */
};

static const char PLANES[] = "huffman:stride=auto";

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
static void take_default(struct candidates *candidates, bool needs_lzhuff)
{
    char why[WHY_SIZE];
    if (!needs_lzhuff && !registry_find(candidates->registry, candidates->job, "lzhuff", why)) {
        job_note(candidates->job, NULL, "using zstd in the place of lzhuff: %s", why);
        take_one(candidates, "zstd");
        return;
    }
    take_one(candidates, "lzhuff");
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
        candidates->planes = parse(candidates, PLANES);
        candidates->planes_looked_up = true;
    }
    if (options->preset == HARC_PRESET_BEST)
        take_xz(candidates);
    else if (options->preset == HARC_PRESET_SMALLEST)
        take_mix(candidates);
    else if (options->preset == HARC_PRESET_FAST)
        take_one(candidates, "lzhuff:level=1");
    else
        take_default(candidates, needs_all);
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
        registry_find(candidates->registry, candidates->job, "huffman", why))
        candidates->planes = parse(candidates, PLANES);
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
    const struct spec *planes =
        size < PLANES_MIN || mime_is_compressed(mime) ? NULL : find_planes(candidates);
    if (planes) {
        const size_t coded = coded_size(trial, job, coders, planes, sample->data, sample->size);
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
