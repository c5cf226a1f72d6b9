/* One round of a codec, in as many passes as it takes to be long enough to time. */
#include "cli/job/timing.h"

#include "cli/output/message.h"
#include "cli/output/units.h"

#include <string.h>

/* In seconds: long against the clock's step, and short against a scheduler's. */
static const double shortest_timing = 0.002;

static size_t block_size_at(const struct workload *workload, size_t offset)
{
    const size_t left = workload->input.size - offset;
    return left < harc_block_size() ? left : harc_block_size();
}

/* A block that does not shrink is stored, and its size in `coded` is then its own. */
static bool encode_all(struct timing *timing, struct workload *workload)
{
    size_t *sizes = BUFFER_ITEMS(&workload->sizes, size_t);
    size_t coded = 0;
    for (size_t offset = 0, size; offset < workload->input.size; offset += size) {
        size = block_size_at(workload, offset);
        size_t written;
        if (harc_coder_encode(timing->coder, workload->input.data + offset, size,
                              workload->coded.data + coded, harc_coder_bound(timing->coder, size),
                              &written) != HARC_OK)
            return false;
        *sizes = written < size ? written : size;
        coded += *sizes;
        sizes++;
    }
    timing->coded_bytes = coded;
    return true;
}

static bool decode_all(struct timing *timing, struct workload *workload)
{
    const size_t *sizes = BUFFER_ITEMS(&workload->sizes, size_t);
    const uint8_t *coded = workload->coded.data;
    for (size_t offset = 0, size; offset < workload->input.size; offset += size) {
        size = block_size_at(workload, offset);
        uint8_t *decoded = workload->decoded.data + offset;
        if (*sizes == size)
            memcpy(decoded, workload->input.data + offset, size);
        else if (harc_coder_decode(timing->coder, coded, *sizes, decoded, size) != HARC_OK)
            return false;
        coded += *sizes;
        sizes++;
    }
    return true;
}

static bool time_passes(struct timing *timing, struct workload *workload, struct best_round *best,
                        bool (*pass)(struct timing *, struct workload *))
{
    for (size_t passes = best->passes ? best->passes : 1;; passes *= 4) {
        const double start = seconds_now();
        for (size_t i = 0; i < passes; i++)
            if (!pass(timing, workload))
                return false;
        const double seconds = seconds_now() - start;
        if (seconds < shortest_timing)
            continue;
        if (!best->passes || seconds / (double)passes < best->seconds)
            best->seconds = seconds / (double)passes;
        best->passes = passes;
        return true;
    }
}

static bool make_room(const struct timing *timing, struct workload *workload)
{
    const size_t size = workload->input.size;
    const size_t blocks = size / harc_block_size() + 1;
    const size_t bound = harc_coder_bound(timing->coder, block_size_at(workload, 0));
    const size_t last_bound = harc_coder_bound(timing->coder, size % harc_block_size());
    buffer_reserve(&workload->coded, size + (bound > last_bound ? bound : last_bound));
    buffer_reserve(&workload->sizes, blocks * sizeof(size_t));
    buffer_reserve(&workload->decoded, size);
    if (workload->coded.failed || workload->sizes.failed || workload->decoded.failed)
        return say_no_memory();
    return true;
}

bool timing_round(struct timing *timing, struct workload *workload)
{
    const size_t size = workload->input.size;
    if (size == 0)
        return true;
    if (!make_room(timing, workload))
        return false;
    if (!time_passes(timing, workload, &timing->encode, encode_all))
        return false;
    /* What the last codec left there must not pass for this one's work. */
    memset(workload->decoded.data, (uint8_t)~workload->input.data[0], size);
    if (!time_passes(timing, workload, &timing->decode, decode_all))
        return false;
    if (memcmp(workload->decoded.data, workload->input.data, size) == 0)
        return true;
    return say_fail(workload->name, "%s does not give back the bytes that it encoded",
                    timing->codec);
}

void workload_free(struct workload *workload)
{
    buffer_free(&workload->input);
    buffer_free(&workload->coded);
    buffer_free(&workload->sizes);
    buffer_free(&workload->decoded);
}
