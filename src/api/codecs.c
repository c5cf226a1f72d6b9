/* The public functions on codecs. */
#include "codec/coder.h"
#include "codec/conformance.h"

#include <stdlib.h>

struct harc_coder {
    struct job job;
    struct registry registry;
    struct arena arena;
    const struct spec *spec;
    struct coders coders;
    void *state;
};

harc_status harc_list_codecs(void (*visit)(void *context, const harc_plugin *plugin), void *context,
                             const harc_monitor *monitor)
{
    struct job job;
    struct registry registry;
    job_init(&job, monitor, 1);
    if (registry_init(&registry, &job) && !job_failed(&job))
        registry_list(&registry, &job, visit, context);
    registry_free(&registry);
    return job_destroy(&job);
}

harc_status harc_coder_open(harc_coder **result, const char *codec, const harc_monitor *monitor)
{
    *result = NULL;
    harc_coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return report_no_memory(monitor);
    job_init(&coder->job, monitor, 1);
    if (registry_init(&coder->registry, &coder->job))
        coder->spec = spec_parse(&coder->registry, &coder->job, &coder->arena, codec);
    if (coder->spec)
        coders_state(&coder->coders, &coder->job, coder->spec, &coder->state);
    const harc_status status = job_status(&coder->job);
    if (status == HARC_OK)
        *result = coder;
    else
        harc_coder_free(coder);
    return status;
}

void harc_coder_free(harc_coder *coder)
{
    if (!coder)
        return;
    coders_free(&coder->coders);
    arena_free(&coder->arena);
    registry_free(&coder->registry);
    job_destroy(&coder->job);
    free(coder);
}

size_t harc_coder_bound(harc_coder *coder, size_t size)
{
    return coder->spec->codec->bound(coder->state, size);
}

static bool begin_block(harc_coder *coder, size_t size)
{
    job_restart(&coder->job);
    return size <= HARC_CODEC_MAX_BLOCK ||
           job_fail(&coder->job, HARC_OVER_LIMIT, NULL, "a block holds at most 64 MiB");
}

harc_status harc_coder_encode(harc_coder *coder, const void *src, size_t size, void *dst,
                              size_t capacity, size_t *written)
{
    if (begin_block(coder, size) && capacity < harc_coder_bound(coder, size))
        job_report_failure(&coder->job, HARC_INVALID, NULL,
                           "the buffer is smaller than harc_coder_bound()");
    if (job_failed(&coder->job) ||
        !coders_encode_into(&coder->coders, &coder->job, coder->spec, size ? src : "", size,
                            capacity ? dst : written, capacity, written))
        *written = 0;
    return job_status(&coder->job);
}

harc_status harc_coder_decode(harc_coder *coder, const void *src, size_t size, void *dst,
                              size_t decoded_size)
{
    if (begin_block(coder, decoded_size)) {
        harc_codec_error error;
        const harc_status status =
            coders_decode(&coder->coders, &coder->job, coder->spec, size ? src : "", size,
                          decoded_size ? dst : &error, decoded_size, &error);
        if (status != HARC_OK)
            job_report_failure(&coder->job, status, NULL, "codec %s: %s", coder->spec->codec->name,
                               error.text);
    }
    return job_status(&coder->job);
}

harc_status harc_coder_check(harc_coder *coder,
                             void (*report)(void *context, const char *check, const char *failure),
                             void *context)
{
    const struct conformance suite = {.codec = coder->spec->codec,
                                      .values = coder->spec->values,
                                      .level = CONFORMANCE_THOROUGH,
                                      .report = report,
                                      .context = context};
    return conformance_run(&suite, NULL) ? HARC_OK : HARC_PARTIAL;
}
