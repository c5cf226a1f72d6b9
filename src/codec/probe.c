/* Quick looks at content. */
#include "codec/probe.h"

#include "base/hash.h"

#include <string.h>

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

bool probe_sample(const uint8_t *data, size_t size, struct buffer *sample)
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
