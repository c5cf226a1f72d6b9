/* Trying codecs on a sample. */
#include "codec/trial.h"

#include "codec/filetype.h"
#include "codec/spec.h"

enum {
    PLANES_MIN = 16 << 10, /* A smaller file gains more from its neighbours in a zstd frame. */
    /* What a codec must save to be chosen, as one part in so many. */
    WORTH_CODING = 128,
    WORTH_CODING_AGAIN = 32, /* For a type that is known to be compressed. */
    WORTH_PLANES = 50        /* zstd does better on a whole block than on a sample. */
};

void contenders_init(struct contenders *contenders, struct registry *registry)
{
    char why[WHY_SIZE];
    *contenders = (struct contenders){.registry = registry,
                                      .store = registry_find(registry, "store", why),
                                      .zstd = registry_find(registry, "zstd", why),
                                      .lock = PTHREAD_MUTEX_INITIALIZER};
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

/* The sample's coded size. */
static size_t try(struct trial *trial, struct job *job, struct coders *coders,
                  const struct spec *spec)
{
    buffer_clear(&trial->coded);
    coders_encode(coders, job, spec, trial->sample.data, trial->sample.size, &trial->coded);
    return trial->coded.size;
}

const struct spec *trial_run(struct trial *trial, struct contenders *contenders,
                             struct coders *coders, const uint8_t *data, size_t size,
                             const char *mime)
{
    struct job *job = contenders->registry->job;
    if (!probe_sample(data, size, &trial->sample)) {
        job_no_memory(job);
        return NULL;
    }
    const bool compressed = mime_is_compressed(mime);
    const struct spec *best = contenders->zstd;
    size_t least = try(trial, job, coders, best);
    const struct spec *planes = compressed || size < PLANES_MIN ? NULL : planes_of(contenders);
    if (planes) {
        const size_t coded = try(trial, job, coders, planes);
        if (coded < least - least / WORTH_PLANES) {
            best = planes;
            least = coded;
        }
    }
    const size_t whole = trial->sample.size;
    if (least >= whole - whole / (compressed ? WORTH_CODING_AGAIN : WORTH_CODING))
        best = contenders->store;
    return job_failed(job) ? NULL : best;
}

void trial_free(struct trial *trial)
{
    buffer_free(&trial->sample);
    buffer_free(&trial->coded);
}
