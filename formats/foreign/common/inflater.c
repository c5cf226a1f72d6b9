/* Calls ISA-L's inflate, which takes well under half of zlib's time. */
#include "formats/foreign/common/inflater.h"

#include "os/wide_registers.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>

struct inflater {
    struct inflate_state isal;
};

struct inflater *inflater_new(void)
{
    struct inflater *inflater = calloc(1, sizeof *inflater);
    if (inflater)
        isal_inflate_init(&inflater->isal);
    return inflater;
}

void inflater_restart(struct inflater *inflater)
{
    isal_inflate_reset(&inflater->isal);
}

static const char *damage_text(int result)
{
    switch (result) {
    case ISAL_INVALID_BLOCK:
        return "invalid block";
    case ISAL_INVALID_LOOKBACK:
        return "invalid distance";
    default:
        return "invalid code";
    }
}

struct inflated inflater_step(struct inflater *inflater, struct bytes *coded, uint8_t *out,
                              size_t room)
{
    static const uint8_t nothing;
    struct inflate_state *isal = &inflater->isal;
    const uint32_t offered = (uint32_t)bytes_first(*coded, INT32_MAX).size;
    /* It only reads the coded bytes, though its pointer to them is not const. */
    isal->next_in = (uint8_t *)(uintptr_t)(offered ? coded->data : &nothing);
    isal->avail_in = offered;
    isal->next_out = out;
    isal->avail_out = room < INT32_MAX ? (uint32_t)room : INT32_MAX;
    const int result = isal_inflate(isal);
    release_wide_registers();
    *coded = bytes_after(*coded, offered - isal->avail_in);
    struct inflated inflated = {.size = (size_t)(isal->next_out - out)};
    if (result != ISAL_DECOMP_OK) {
        inflated.outcome = INFLATE_DAMAGED;
        inflated.damage = damage_text(result);
    } else if (isal->block_state == ISAL_BLOCK_FINISH) {
        inflated.outcome = INFLATE_ENDED;
        inflated.overread = (size_t)isal->read_in_length / 8;
    } else if (offered == 0 && inflated.size == 0) {
        inflated.outcome = INFLATE_STARVED;
    }
    return inflated;
}

/* ISA-L stops only after a final block, so the block's first bit is shown to it as set. What the
 * block's matches refer to does not matter, as long as there is something. */
size_t inflater_find_block_end(struct inflater *inflater, struct bytes stream, size_t start,
                               uint8_t *scratch, size_t room)
{
    static const uint8_t history[ISAL_DEF_HIST_SIZE];
    struct inflate_state *isal = &inflater->isal;
    if (start / 8 >= stream.size)
        return 0;
    isal_inflate_reset(isal);
    isal_inflate_set_dict(isal, (uint8_t *)(uintptr_t)history, sizeof history);
    isal->read_in = (uint64_t)stream.data[start / 8] >> start % 8 | 1;
    isal->read_in_length = (int32_t)(8 - start % 8);
    struct bytes left = bytes_after(stream, start / 8 + 1);
    enum inflate_outcome outcome = INFLATE_GOES_ON;
    while (outcome == INFLATE_GOES_ON)
        outcome = inflater_step(inflater, &left, scratch, room).outcome;
    if (outcome != INFLATE_ENDED)
        return 0;
    return 8 * (stream.size - left.size) - (size_t)isal->read_in_length;
}
