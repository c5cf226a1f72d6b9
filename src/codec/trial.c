/* Trying codecs on a sample. */
#include "codec/trial.h"

#include "codec/filetype.h"
#include "codec/spec.h"

enum {
    PLANES_MIN = 16 << 10, /* A smaller file gains more from its neighbours in a zstd frame. */
    SECOND_LOOK = 64 << 10,
    /* What a codec must save to be chosen, as one part in so many. */
    WORTH_CODING = 128,
    WORTH_PLANES = 50 /* zstd does better on a whole block than on a sample. */
};

bool contenders_init(struct contenders *contenders, struct registry *registry, harc_preset preset)
{
    char why[WHY_SIZE];
    *contenders = (struct contenders){.registry = registry,
                                      .store = registry_find(registry, "store", why),
                                      .zstd = registry_find(registry, "zstd", why),
                                      .lock = PTHREAD_MUTEX_INITIALIZER};
    contenders->general = contenders->zstd;
    if (preset != HARC_PRESET_DEFAULT)
        contenders->general = spec_parse(registry, &contenders->arena,
                                         preset == HARC_PRESET_FAST ? "lzhuff:level=1" : "xz");
    contenders->programs = contenders->general;
    contenders->sampler = contenders->general;
    if (contenders->general && preset == HARC_PRESET_BEST) {
        /* xz picks one branch filter for a whole block, and only linked programs gain from one. */
        contenders->programs = spec_parse(registry, &contenders->arena, "xz");
        contenders->sampler = contenders->zstd;
    }
    return contenders->programs != NULL;
}

void contenders_free(struct contenders *contenders)
{
    arena_free(&contenders->arena);
    pthread_mutex_destroy(&contenders->lock);
}

/* NULL without the Huffman plugin. */
static const struct spec *planes_of(struct contenders *contenders)
{
    char why[WHY_SIZE];
    pthread_mutex_lock(&contenders->lock);
    if (!contenders->sought && registry_find(contenders->registry, "huffman", why))
        contenders->planes =
            spec_parse(contenders->registry, &contenders->arena, "huffman:stride=auto");
    contenders->sought = true;
    pthread_mutex_unlock(&contenders->lock);
    return contenders->planes;
}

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

/* A sample's slices are too short to show most repeats, and zstd is quick on what has none. */
static bool middle_shrinks(struct trial *trial, const struct contenders *contenders,
                           struct coders *coders, const uint8_t *data, size_t size)
{
    const size_t length = size < SECOND_LOOK ? size : SECOND_LOOK;
    return is_worth_coding(coded_size(trial, contenders->registry->job, coders, contenders->sampler,
                                      data + (size - length) / 2, length),
                           length);
}

const struct spec *trial_run(struct trial *trial, struct contenders *contenders,
                             struct coders *coders, const uint8_t *data, size_t size,
                             const char *mime)
{
    struct job *job = contenders->registry->job;
    const struct buffer *sample = &trial->sample;
    if (!probe_sample(data, size, &trial->sample)) {
        job_no_memory(job);
        return NULL;
    }
    const struct spec *best = contenders->general;
    size_t least = coded_size(trial, job, coders, contenders->sampler, sample->data, sample->size);
    const struct spec *planes =
        size < PLANES_MIN || mime_is_compressed(mime) ? NULL : planes_of(contenders);
    if (planes) {
        const size_t coded = coded_size(trial, job, coders, planes, sample->data, sample->size);
        if (is_worth_planes(coded, least) && contenders->sampler != contenders->general)
            least = coded_size(trial, job, coders, contenders->general, sample->data, sample->size);
        if (is_worth_planes(coded, least)) {
            best = planes;
            least = coded;
        }
    }
    if (!is_worth_coding(least, sample->size))
        best = size > sample->size && middle_shrinks(trial, contenders, coders, data, size)
                   ? contenders->general
                   : contenders->store;
    return job_failed(job) ? NULL : best;
}

void trial_free(struct trial *trial)
{
    buffer_free(&trial->sample);
    buffer_free(&trial->coded);
}
