/* Calls a codec on guarded buffers, and checks what codec.h says of every call. */
#include "codec/conformance_rig.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Where no guard page touches a buffer, a margin of known bytes shows a stray write. */
enum { MARGIN = 128, MARGIN_BYTE = 0xa5, WIDEST_VECTOR = 64 };

/* Far above any honest bound, and far below one that has wrapped around. */
#define GREATEST_BOUND ((size_t)1 << 30)

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static void guarded_free(struct guarded_memory *memory)
{
    if (memory->base)
        munmap(memory->base - page_size(), memory->capacity + 2 * page_size());
    *memory = (struct guarded_memory){0};
}

static bool guarded_reserve(struct guarded_memory *memory, size_t size)
{
    if (size <= memory->capacity)
        return true;
    guarded_free(memory);
    const size_t page = page_size();
    const size_t capacity = (size + size / 2 + page) / page * page;
    uint8_t *map = mmap(NULL, capacity + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (map == MAP_FAILED)
        return false;
    *memory = (struct guarded_memory){.base = map + page, .capacity = capacity};
    if (mprotect(memory->base, capacity, PROT_READ | PROT_WRITE) == 0)
        return true;
    guarded_free(memory);
    return false;
}

static size_t margin_before(const struct guarded_memory *memory)
{
    const size_t room = (size_t)(memory->data - memory->base);
    return room < MARGIN ? room : MARGIN;
}

static size_t margin_after(const struct guarded_memory *memory)
{
    const size_t room = memory->capacity - (size_t)(memory->data - memory->base) - memory->size;
    return room < MARGIN ? room : MARGIN;
}

static bool guarded_place(struct guarded_memory *memory, size_t size, enum rig_place place,
                          size_t skew)
{
    if (!guarded_reserve(memory, size + MARGIN + WIDEST_VECTOR + MARGIN))
        return false;
    size_t offset = 0;
    if (place == RIG_END)
        offset = memory->capacity - size;
    else if (place == RIG_ODD)
        offset = MARGIN + (2 * skew + 1) % WIDEST_VECTOR;
    memory->data = memory->base + offset;
    memory->size = size;
    memset(memory->data - margin_before(memory), MARGIN_BYTE, margin_before(memory));
    memset(memory->data + size, MARGIN_BYTE, margin_after(memory));
    return true;
}

static bool margins_intact(const struct guarded_memory *memory)
{
    uint8_t intact[MARGIN];
    memset(intact, MARGIN_BYTE, sizeof intact);
    return memcmp(memory->data - margin_before(memory), intact, margin_before(memory)) == 0 &&
           memcmp(memory->data + memory->size, intact, margin_after(memory)) == 0;
}

void rig_free(struct rig *rig)
{
    guarded_free(&rig->source);
    guarded_free(&rig->target);
    guarded_free(&rig->base);
    free(rig->block);
    rig->block = NULL;
}

bool rig_fail(struct rig *rig, const char *format, ...)
{
    char cause[sizeof rig->failure - sizeof rig->subject - 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    snprintf(rig->failure, sizeof rig->failure, "%s%s%s", rig->subject, rig->subject[0] ? ": " : "",
             cause);
    return false;
}

static bool call_failed(struct rig *rig, const char *call, const harc_codec_error *error)
{
    return rig_fail(rig, "%s() failed: %.*s", call, (int)sizeof error->text, error->text);
}

bool rig_create(struct rig *rig, const harc_codec_value *values, void **state)
{
    const harc_codec *codec = rig->codec;
    harc_codec_value *defaults = calloc(codec->option_count + 1, sizeof *defaults);
    if (!defaults)
        return rig_fail(rig, "out of memory");
    for (size_t i = 0; i < codec->option_count; i++)
        defaults[i].number = codec->options[i].default_value;
    harc_codec_error error = {{0}};
    const harc_codec_status status = codec->create(values ? values : defaults, state, &error);
    free(defaults);
    return status == HARC_CODEC_OK || call_failed(rig, "create", &error);
}

bool rig_set_base(struct rig *rig, const uint8_t *base, size_t size)
{
    if (!guarded_place(&rig->base, size, rig->place, rig->calls))
        return rig_fail(rig, "out of memory");
    memcpy(rig->base.data, base, size);
    rig->has_base = true;
    return true;
}

/* The target starts out different each time, so that a byte the codec forgets to write shows. */
static bool prepare(struct rig *rig, const uint8_t *source, size_t source_size, size_t target_size)
{
    rig->calls++;
    if (!guarded_place(&rig->source, source_size, rig->place, rig->calls))
        return rig_fail(rig, "out of memory");
    if (!guarded_place(&rig->target, target_size, rig->place, rig->calls / 7))
        return rig_fail(rig, "out of memory");
    memcpy(rig->source.data, source, source_size);
    memset(rig->target.data, (uint8_t)rig->calls, target_size);
    return true;
}

static bool stayed_inside(struct rig *rig, const char *call, const uint8_t *source)
{
    if (!margins_intact(&rig->target) || !margins_intact(&rig->source) ||
        (rig->has_base && !margins_intact(&rig->base)))
        return rig_fail(rig, "%s() wrote outside its buffer", call);
    if (memcmp(rig->source.data, source, rig->source.size) != 0)
        return rig_fail(rig, "%s() changed its input", call);
    return true;
}

/* Every step is a bijection of the digest, so no single changed word goes unseen. */
static uint64_t digest_word(uint64_t digest, uint64_t word)
{
    digest = (digest ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return digest ^ (digest >> 29);
}

uint64_t rig_digest(uint64_t digest, const uint8_t *block, size_t size)
{
    size_t done = 0;
    for (; size - done >= 4; done += 4) {
        const uint8_t *word = block + done;
        digest = digest_word(digest, (uint32_t)word[0] | (uint32_t)word[1] << 8 |
                                         (uint32_t)word[2] << 16 | (uint32_t)word[3] << 24);
    }
    for (; done < size; done++)
        digest = digest_word(digest, block[done]);
    return digest_word(digest, size + 1);
}

bool rig_encode(struct rig *rig, void *state, const uint8_t *data, size_t size, size_t spare)
{
    const size_t bound = rig->codec->bound(state, size);
    if (bound > GREATEST_BOUND)
        return rig_fail(rig, "bound() asks for %zu bytes", bound);
    if (!prepare(rig, data, size, bound + spare))
        return false;
    harc_codec_error error = {{0}};
    size_t written = SIZE_MAX;
    const harc_codec_status status =
        rig->has_base
            ? rig->codec->encode_with_base(state, rig->base.data, rig->base.size, rig->source.data,
                                           size, rig->target.data, bound + spare, &written, &error)
            : rig->codec->encode(state, rig->source.data, size, rig->target.data, bound + spare,
                                 &written, &error);
    if (status != HARC_CODEC_OK)
        return call_failed(rig, "encode", &error);
    if (!stayed_inside(rig, "encode", data))
        return false;
    if (written > bound)
        return rig_fail(rig, "encode() reports %zu bytes, but bound() is %zu", written, bound);

    uint8_t *block = realloc(rig->block, written + 1);
    if (!block)
        return rig_fail(rig, "out of memory");
    memcpy(block, rig->target.data, written);
    rig->block = block;
    rig->block_size = written;
    rig->digest = rig_digest(rig->digest, block, written);
    return true;
}

/* An error whose text is empty, and has no NUL after its first byte. */
static harc_codec_error blank_error(void)
{
    harc_codec_error error;
    memset(error.text, '?', sizeof error.text);
    error.text[0] = '\0';
    return error;
}

static bool check_decoding(struct rig *rig, const char *call, harc_codec_status status,
                           const harc_codec_error *error, bool *accepted)
{
    if (!stayed_inside(rig, call, rig->block))
        return false;
    if (!accepted)
        return status == HARC_CODEC_OK || call_failed(rig, call, error);
    *accepted = status == HARC_CODEC_OK;
    if (*accepted)
        return true;
    if (status != HARC_CODEC_DAMAGED && status != HARC_CODEC_UNSUPPORTED)
        return rig_fail(rig, "%s() refused a bad block with status %d", call, (int)status);
    if (error->text[0] == '\0' || !memchr(error->text, '\0', sizeof error->text))
        return rig_fail(rig, "%s() refused a bad block without a NUL-terminated cause", call);
    return true;
}

bool rig_decode(struct rig *rig, void *state, size_t block_size, size_t decoded_size,
                bool *accepted)
{
    if (rig->has_base)
        return rig_decode_start(rig, state, block_size, decoded_size, decoded_size, accepted);
    if (!prepare(rig, rig->block, block_size, decoded_size))
        return false;
    harc_codec_error error = blank_error();
    const harc_codec_status status = rig->codec->decode(state, rig->source.data, block_size,
                                                        rig->target.data, decoded_size, &error);
    return check_decoding(rig, "decode", status, &error, accepted);
}

bool rig_decode_start(struct rig *rig, void *state, size_t block_size, size_t decoded_size,
                      size_t wanted, bool *accepted)
{
    if (!prepare(rig, rig->block, block_size, decoded_size))
        return false;
    harc_codec_error error = blank_error();
    if (rig->has_base)
        return check_decoding(rig, "decode_with_base",
                              rig->codec->decode_with_base(
                                  state, rig->base.data, rig->base.size, rig->source.data,
                                  block_size, rig->target.data, decoded_size, wanted, &error),
                              &error, accepted);
    const harc_codec_status status = rig->codec->decode_start(
        state, rig->source.data, block_size, rig->target.data, decoded_size, wanted, &error);
    return check_decoding(rig, "decode_start", status, &error, accepted);
}
