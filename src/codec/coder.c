/* Calling codecs, and turning their failures into the library's. */
#include "codec/coder.h"

#include <string.h>

static const char *const OUR_CODECS[] = {
    "huffman",
    "lzhuff",
    "mix",
    "store",
};

struct spec_state {
    const struct spec *spec;
    void *state;
};

void coders_free(struct coders *coders)
{
    const struct spec_state *states = BUFFER_ITEMS(&coders->states, struct spec_state);
    for (size_t at = 0; at < BUFFER_COUNT(&coders->states, struct spec_state); at++)
        states[at].spec->codec->destroy(states[at].state);
    buffer_free(&coders->states);
    buffer_free(&coders->decoded);
}

/* A plugin may have filled the text without a NUL. */
static void terminate_text(harc_codec_error *error)
{
    error->text[sizeof error->text - 1] = '\0';
}

static bool fail(struct job *job, const struct spec *spec, harc_codec_status status,
                 harc_codec_error *error)
{
    if (status == HARC_CODEC_NO_MEMORY)
        return job_no_memory(job);
    terminate_text(error);
    return job_fail(job, status == HARC_CODEC_BAD_OPTION ? HARC_INVALID : HARC_UNSUPPORTED, NULL,
                    "codec %s: %s", spec->codec->name,
                    error->text[0] ? error->text : "it gives no cause");
}

bool coders_state(struct coders *coders, struct job *job, const struct spec *spec, void **state)
{
    const struct spec_state *states = BUFFER_ITEMS(&coders->states, struct spec_state);
    for (size_t at = 0; at < BUFFER_COUNT(&coders->states, struct spec_state); at++) {
        if (states[at].spec == spec) {
            *state = states[at].state;
            return true;
        }
    }
    if (!buffer_reserve(&coders->states, sizeof *states))
        return job_no_memory(job);
    harc_codec_error error = {""};
    *state = NULL;
    const harc_codec_status status = spec->codec->create(spec->values, state, &error);
    if (status != HARC_CODEC_OK)
        return fail(job, spec, status, &error);
    return buffer_append(&coders->states, &(struct spec_state){spec, *state}, sizeof *states);
}

static bool encode_into(struct coders *coders, struct job *job, const struct spec *spec,
                        const struct base *base, const void *src, size_t size, void *dst,
                        size_t capacity, size_t *written)
{
    void *state;
    if (!coders_state(coders, job, spec, &state))
        return false;
    harc_codec_error error = {""};
    *written = SIZE_MAX;
    const harc_codec_status status =
        base ? spec->codec->encode_with_base(state, base->bytes, base->size, src, size, dst,
                                             capacity, written, &error)
             : spec->codec->encode(state, src, size, dst, capacity, written, &error);
    if (status != HARC_CODEC_OK)
        return fail(job, spec, status, &error);
    return *written <= capacity || job_fail(job, HARC_UNSUPPORTED, NULL,
                                            "codec %s wrote past its bound", spec->codec->name);
}

bool coders_encode_into(struct coders *coders, struct job *job, const struct spec *spec,
                        const void *src, size_t size, void *dst, size_t capacity, size_t *written)
{
    return encode_into(coders, job, spec, NULL, src, size, dst, capacity, written);
}

bool coders_encode(struct coders *coders, struct job *job, const struct spec *spec, const void *src,
                   size_t size, struct buffer *out)
{
    return coders_encode_with_base(coders, job, spec, NULL, src, size, out);
}

bool coders_encode_with_base(struct coders *coders, struct job *job, const struct spec *spec,
                             const struct base *base, const void *src, size_t size,
                             struct buffer *out)
{
    void *state;
    if (!coders_state(coders, job, spec, &state))
        return false;
    const size_t capacity = spec->codec->bound(state, size);
    if (!buffer_reserve(out, capacity))
        return job_no_memory(job);
    size_t written;
    if (!encode_into(coders, job, spec, base, src, size, out->data + out->size, capacity, &written))
        return false;
    out->size += written;
    return true;
}

harc_status coders_decode(struct coders *coders, struct job *job, const struct spec *spec,
                          const void *src, size_t size, void *dst, size_t decoded_size,
                          harc_codec_error *error)
{
    return coders_decode_start(coders, job, spec, NULL, src, size, dst, decoded_size, decoded_size,
                               error);
}

harc_status coders_decode_start(struct coders *coders, struct job *job, const struct spec *spec,
                                const struct base *base, const void *src, size_t size, void *dst,
                                size_t decoded_size, size_t wanted, harc_codec_error *error)
{
    const harc_codec *codec = spec->codec;
    void *state;
    error->text[0] = '\0';
    if (!coders_state(coders, job, spec, &state))
        return job_status(job);
    if (base && !HARC_CODEC_HAS(codec, decode_with_base)) {
        *error = (harc_codec_error){"the block has a base, and this plugin takes none"};
        return HARC_UNSUPPORTED;
    }
    const harc_codec_status status =
        base ? codec->decode_with_base(state, base->bytes, base->size, src, size, dst, decoded_size,
                                       wanted, error)
        : wanted < decoded_size && HARC_CODEC_HAS(codec, decode_start)
            ? codec->decode_start(state, src, size, dst, decoded_size, wanted, error)
            : codec->decode(state, src, size, dst, decoded_size, error);
    if (status == HARC_CODEC_OK)
        return HARC_OK;
    terminate_text(error);
    if (status == HARC_CODEC_DAMAGED || status == HARC_CODEC_UNSUPPORTED)
        return status == HARC_CODEC_DAMAGED ? HARC_DAMAGED : HARC_UNSUPPORTED;
    fail(job, spec, status, error);
    return job_status(job);
}

bool codec_is_ours(const harc_codec *codec)
{
    for (size_t at = 0; at < sizeof OUR_CODECS / sizeof *OUR_CODECS; at++)
        if (strcmp(codec->name, OUR_CODECS[at]) == 0)
            return true;
    return false;
}

bool coders_check_block(struct coders *coders, struct job *job, const struct spec *spec,
                        const struct base *base, const void *src, size_t size, const void *coded,
                        size_t coded_size)
{
    if (!codec_is_ours(spec->codec))
        return true;
    if (!buffer_reserve(&coders->decoded, size))
        return job_no_memory(job);
    uint8_t *decoded = coders->decoded.data;
    harc_codec_error error;
    const harc_status status = coders_decode_start(coders, job, spec, base, coded, coded_size,
                                                   decoded, size, size, &error);
    if (status == HARC_OK && memcmp(decoded, src, size) == 0)
        return true;
    return job_fail(job, HARC_UNSUPPORTED, NULL,
                    "codec %s made a block that does not decode to its input (%s), so the block "
                    "was not written. The codec or this machine's memory is faulty; the codec "
                    "zstd shares no code with it",
                    spec->codec->name, status == HARC_OK ? "the bytes differ" : error.text);
}

bool coders_encode_smaller(struct coders *coders, struct job *job, const struct spec *spec,
                           const void *src, size_t size, struct buffer *out, size_t *stored)
{
    const size_t start = out->size;
    *stored = size;
    if (strcmp(spec->codec->name, "store") == 0)
        return true;
    if (!coders_encode(coders, job, spec, src, size, out))
        return false;
    if (out->size - start >= size) {
        out->size = start;
        return true;
    }
    *stored = out->size - start;
    return coders_check_block(coders, job, spec, NULL, src, size, out->data + start, *stored);
}
