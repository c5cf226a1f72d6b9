/* Rewrites segments in place so that the model can predict them. */
#include "plugins/mix/filters.h"

enum { X86_ADDRESS_BITS = 25, ARM64_ADDRESS_BITS = 26, ARM64_CALL = 0x25 };

static void store(uint8_t *bytes, size_t size, uint32_t value)
{
    for (size_t at = 0; at < size; at++)
        bytes[at] = (uint8_t)(value >> 8 * at);
}

/* Adds or subtracts `place`, modulo 2^bits. 0 stays 0, as calls that are not linked yet hold it, so
 * the address that would become 0 takes the value that this frees. */
static uint32_t move_address(uint32_t address, size_t place, unsigned bits,
                             enum mix_direction direction)
{
    const uint32_t mask = (UINT32_C(1) << bits) - 1;
    const uint32_t step = direction == MIX_APPLY ? (uint32_t)place : 0 - (uint32_t)place;
    if ((address & mask) == 0)
        return 0;
    const uint32_t moved = (address + step) & mask;
    return moved != 0 ? moved : step & mask;
}

/* The bytes before the address of a call, a jump, or a MOV or LEA relative to RIP. Otherwise 0. */
static size_t x86_opcode_length(const uint8_t *code)
{
    if (code[0] == 0xe8 || code[0] == 0xe9)
        return 1;
    return (code[0] == 0x8b || code[0] == 0x8d) && (code[1] & 0xc7) == 0x05 ? 2 : 0;
}

static void filter_x86(uint8_t *block, size_t at, size_t end, enum mix_direction direction)
{
    const uint32_t sign = UINT32_C(1) << (X86_ADDRESS_BITS - 1);
    while (at + 6 <= end) {
        const size_t length = x86_opcode_length(block + at);
        if (length == 0) {
            at++;
            continue;
        }
        at += length;
        if (block[at + 3] == 0x00 || block[at + 3] == 0xff) {
            const uint32_t address = (uint32_t)mix_load(block + at, 4);
            const uint32_t moved = move_address(address, at, X86_ADDRESS_BITS, direction);
            store(block + at, 4, (moved ^ sign) - sign);
        }
        at += 4;
    }
}

static void filter_arm64(uint8_t *block, size_t at, size_t end, enum mix_direction direction)
{
    for (; at + 4 <= end; at += 4) {
        const uint32_t word = (uint32_t)mix_load(block + at, 4);
        if (word >> ARM64_ADDRESS_BITS == ARM64_CALL)
            store(block + at, 4,
                  (uint32_t)ARM64_CALL << ARM64_ADDRESS_BITS |
                      move_address(word, at / 4, ARM64_ADDRESS_BITS, direction));
    }
}

/* A sample is predicted along the line through the two before it. An error is stored with its high
 * byte first, which the low one depends on. */
static void filter_samples(uint8_t *block, size_t at, size_t end, size_t stride,
                           enum mix_direction direction)
{
    uint32_t last[MIX_LONGEST_STRIDE / 2] = {0};
    uint32_t slope[MIX_LONGEST_STRIDE / 2] = {0};
    const size_t channels = (stride + 1) / 2;
    for (size_t channel = 0; at + 2 <= end; at += 2, channel = (channel + 1) % channels) {
        const uint32_t offset = last[channel] + slope[channel] - MIX_NO_ERROR;
        uint32_t sample = (uint32_t)mix_load(block + at, 2);
        if (direction == MIX_APPLY) {
            store(block + at, 2, __builtin_bswap16((uint16_t)(sample - offset)));
        } else {
            sample = __builtin_bswap16((uint16_t)sample) + offset;
            store(block + at, 2, sample);
        }
        slope[channel] = sample - last[channel];
        last[channel] = sample;
    }
}

void mix_filter(const struct mix_layout *layout, uint8_t *block, enum mix_direction direction)
{
    for (size_t start = 0; start < layout->size; start += MIX_SEGMENT) {
        const struct mix_segment segment = layout->segments[start / MIX_SEGMENT];
        const size_t end = mix_min(start + MIX_SEGMENT, layout->size);
        if (segment.kind == MIX_X86)
            filter_x86(block, start, end, direction);
        else if (segment.kind == MIX_ARM64)
            filter_arm64(block, start + segment.phase, end, direction);
        else if (segment.kind == MIX_SAMPLES)
            filter_samples(block, start + segment.phase, end, segment.stride, direction);
    }
}
