/* Calls liblzma's encoder for threads, even for one. */
#include "formats/foreign/write/xz_encoder.h"

#include <lzma.h>
#include <stdlib.h>
#include <sys/param.h>

enum { POLL_MILLISECONDS = 100 };

struct xz_encoder {
    struct output *output;
    lzma_stream stream;
    uint8_t coded[128 << 10];
};

struct xz_encoder *xz_encoder_new(struct output *output, int level, size_t most_threads)
{
    lzma_mt settings = {.threads = 1,
                        .timeout = POLL_MILLISECONDS,
                        .preset = (uint32_t)level,
                        .check = LZMA_CHECK_CRC64};
    const size_t fitting = job_fit_threads(output->job, lzma_stream_encoder_mt_memusage(&settings));
    settings.threads = (uint32_t)MIN(fitting, most_threads);
    struct xz_encoder *encoder = calloc(1, sizeof *encoder);
    if (encoder && lzma_stream_encoder_mt(&encoder->stream, &settings) == LZMA_OK) {
        encoder->output = output;
        return encoder;
    }
    xz_encoder_free(encoder);
    job_no_memory(output->job);
    return NULL;
}

void xz_encoder_free(struct xz_encoder *encoder)
{
    if (encoder)
        lzma_end(&encoder->stream);
    free(encoder);
}

/* With sound settings, liblzma fails only for want of memory or threads. */
static bool run(struct xz_encoder *encoder, lzma_action action)
{
    lzma_stream *stream = &encoder->stream;
    struct output *output = encoder->output;
    lzma_ret result = LZMA_OK;
    while (action == LZMA_FINISH ? result != LZMA_STREAM_END : stream->avail_in > 0) {
        stream->next_out = encoder->coded;
        stream->avail_out = sizeof encoder->coded;
        result = lzma_code(stream, action);
        if (result != LZMA_OK && result != LZMA_STREAM_END)
            return job_no_memory(output->job);
        if (!output_write(output, encoder->coded, sizeof encoder->coded - stream->avail_out))
            return false;
        if (!job_poll(output->job))
            return false;
    }
    return true;
}

bool xz_encoder_write(struct xz_encoder *encoder, const void *data, size_t size)
{
    encoder->stream.next_in = data;
    encoder->stream.avail_in = size;
    return run(encoder, LZMA_RUN);
}

bool xz_encoder_finish(struct xz_encoder *encoder)
{
    return run(encoder, LZMA_FINISH);
}
