/* Times one codec on bytes in memory, cut into blocks as an archive would cut them. */
#include "cli/commands/bench_timing.h"

#include "cli/output/message.h"
#include "cli/output/units.h"

#include <string.h>

/* In seconds: long against the clock's step, and short against a scheduler's. */
static const double shortest_timing = 0.002;

static size_t block_at(const struct track *track, size_t offset)
{
    const size_t left = track->input.size - offset;
    return left < harc_block_size() ? left : harc_block_size();
}

/* A block that does not shrink is stored, and its size in `coded` is then its own. */
static bool encode_all(struct timing *timing, struct track *track)
{
    size_t *sizes = BUFFER_ITEMS(&track->sizes, size_t);
    size_t coded = 0;
    for (size_t offset = 0, size; offset < track->input.size; offset += size) {
        size = block_at(track, offset);
        size_t written;
        if (harc_coder_encode(timing->coder, track->input.data + offset, size,
                              track->coded.data + coded, harc_coder_bound(timing->coder, size),
                              &written) != HARC_OK)
            return false;
        *sizes = written < size ? written : size;
        coded += *sizes++;
    }
    timing->coded_bytes = coded;
    return true;
}

static bool decode_all(struct timing *timing, struct track *track)
{
    const size_t *sizes = BUFFER_ITEMS(&track->sizes, size_t);
    const uint8_t *coded = track->coded.data;
    for (size_t offset = 0, size; offset < track->input.size; offset += size) {
        size = block_at(track, offset);
        uint8_t *decoded = track->decoded.data + offset;
        if (*sizes == size)
            memcpy(decoded, track->input.data + offset, size);
        else if (harc_coder_decode(timing->coder, coded, *sizes, decoded, size) != HARC_OK)
            return false;
        coded += *sizes++;
    }
    return true;
}

static bool time_passes(struct timing *timing, struct track *track, struct record *record,
                        bool (*pass)(struct timing *, struct track *))
{
    for (size_t passes = record->passes ? record->passes : 1;; passes *= 4) {
        const double start = seconds_now();
        for (size_t i = 0; i < passes; i++)
            if (!pass(timing, track))
                return false;
        const double seconds = seconds_now() - start;
        if (seconds < shortest_timing)
            continue;
        if (!record->passes || seconds / (double)passes < record->seconds)
            record->seconds = seconds / (double)passes;
        record->passes = passes;
        return true;
    }
}

static bool make_room(const struct timing *timing, struct track *track)
{
    const size_t size = track->input.size;
    const size_t blocks = size / harc_block_size() + 1;
    const size_t bound = harc_coder_bound(timing->coder, block_at(track, 0));
    const size_t last_bound = harc_coder_bound(timing->coder, size % harc_block_size());
    return (buffer_reserve(&track->coded, size + (bound > last_bound ? bound : last_bound)) &&
            buffer_reserve(&track->sizes, blocks * sizeof(size_t)) &&
            buffer_reserve(&track->decoded, size)) ||
           say_no_memory();
}

bool timing_round(struct timing *timing, struct track *track)
{
    const size_t size = track->input.size;
    if (size == 0)
        return true;
    if (!make_room(timing, track) || !time_passes(timing, track, &timing->encode, encode_all))
        return false;
    /* What the last codec left there must not pass for this one's work. */
    memset(track->decoded.data, (uint8_t)~track->input.data[0], size);
    if (!time_passes(timing, track, &timing->decode, decode_all))
        return false;
    if (memcmp(track->decoded.data, track->input.data, size) == 0)
        return true;
    say(track->name, "%s does not give back the bytes that it encoded", timing->codec);
    return false;
}

void track_free(struct track *track)
{
    buffer_free(&track->input);
    buffer_free(&track->coded);
    buffer_free(&track->sizes);
    buffer_free(&track->decoded);
}
