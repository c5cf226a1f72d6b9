/* Usage: base_speed BASE FILE ROUNDS. Codes the file against the base in blocks of 4 MiB, and
 * prints the best rates of encoding and of decoding, in GB/s. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "harc/codec.h"

enum { BLOCK = 4 << 20, OPTIONS = 4, ARITY = 1 };

static char base[BLOCK];
static char block[BLOCK];
static char coded[2 * BLOCK];
static char decoded[BLOCK];

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Adds the best times of each way. False unless the block is coded, and comes back. */
static bool time_block(void *state, size_t base_size, size_t size, long rounds, double seconds[2])
{
    const harc_codec *codec = harc_codec_entry();
    double best[2] = {1e9, 1e9};
    for (long round = 0; round < rounds; round++) {
        harc_codec_error error;
        size_t written;
        const double start = now();
        if (codec->encode_with_base(state, base, base_size, block, size, coded, sizeof coded,
                                    &written, &error) != HARC_CODEC_OK)
            return false;
        const double middle = now();
        if (codec->decode_with_base(state, base, base_size, coded, written, decoded, size, size,
                                    &error) != HARC_CODEC_OK)
            return false;
        const double end = now();
        best[0] = MIN(best[0], middle - start);
        best[1] = MIN(best[1], end - middle);
    }
    seconds[0] += best[0];
    seconds[1] += best[1];
    return memcmp(block, decoded, size) == 0;
}

int main(int count, char **words)
{
    const harc_codec_value defaults[OPTIONS] = {[ARITY] = {.number = 2}};
    harc_codec_error error;
    void *state;
    FILE *bases = count == 4 ? fopen(words[1], "rb") : NULL;
    FILE *blocks = bases ? fopen(words[2], "rb") : NULL;
    if (!blocks || harc_codec_entry()->create(defaults, &state, &error) != HARC_CODEC_OK)
        return 2;
    double seconds[2] = {0, 0};
    double bytes = 0;
    for (size_t size; (size = fread(block, 1, BLOCK, blocks)) > 0; bytes += (double)size)
        if (!time_block(state, fread(base, 1, BLOCK, bases), size, strtol(words[3], NULL, 10),
                        seconds))
            return 1;
    printf("%.2f %.2f\n", bytes / seconds[0] / 1e9, bytes / seconds[1] / 1e9);
    return 0;
}
