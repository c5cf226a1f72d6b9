/* The block size and the threads of a writer. A preset's codecs are chosen by each format. */
#include "api/write/preset.h"

#include "base/batch.h"
#include "os/memory.h"

#include <string.h>

enum {
    LEAST_BLOCK = 4 << 10,
    /* A thread's memory, in blocks: its batches, their coded forms and one that is decoded
     * again as a check. xz has no check, and needs 12 for itself. */
    BLOCKS_FOR_A_THREAD = 7,
    BLOCKS_FOR_AN_XZ_THREAD = 18,
    /* mix needs a copy of the block, and this for its model. */
    MIX_MODEL = 168 << 20,
    /* Larger blocks would leave a core idle on a job of 30 MB. */
    BLOCK_FOR_SMALLEST = 16 << 20
};

static bool check(const harc_write_options *options, struct job *job, const char *format)
{
    if (options->preset > HARC_PRESET_SMALLEST)
        return job_fail(job, HARC_INVALID, NULL, "the preset %u is unknown",
                        (unsigned)options->preset);
    if (options->block_size && format)
        return job_fail(job, HARC_INVALID, NULL, "the format %s has no block size to set", format);
    if (options->block_size &&
        (options->block_size < LEAST_BLOCK || options->block_size > LARGEST_BLOCK))
        return job_fail(job, HARC_INVALID, NULL,
                        "the block size must be from 4K to 64M, not %zu bytes",
                        options->block_size);
    return true;
}

/* A rule's pattern may hold the same letters, which at worst costs some threads. */
static bool names_codec(const harc_write_options *options, const char *name)
{
    for (size_t at = 0; at < options->codec_rule_count; at++)
        for (const char *rest = options->codec_rules[at]; (rest = strchr(rest, '=')); rest++)
            if (strncmp(rest + 1, name, strlen(name)) == 0)
                return true;
    return options->codec && strncmp(options->codec, name, strlen(name)) == 0;
}

/* 0 where a thread needs too little to count. For a .tar.xz at level 9, the dictionary is as large
 * as harc's largest block. */
static uint64_t memory_for_a_thread(const harc_write_options *options, const char *format)
{
    if (format)
        return options->preset == HARC_PRESET_BEST && strcmp(format, "tar.xz") == 0
                   ? (uint64_t)LARGEST_BLOCK * BLOCKS_FOR_AN_XZ_THREAD
                   : 0;
    const uint64_t block = options->block_size ? options->block_size : USUAL_BLOCK;
    const bool uses_mix = options->preset == HARC_PRESET_SMALLEST || names_codec(options, "mix");
    const uint64_t model = uses_mix ? block + MIX_MODEL : 0;
    if (options->preset == HARC_PRESET_BEST || names_codec(options, "xz"))
        return block * BLOCKS_FOR_AN_XZ_THREAD + model;
    return block > USUAL_BLOCK || uses_mix ? block * BLOCKS_FOR_A_THREAD + model : 0;
}

static void limit_threads(struct job *job, uint64_t memory_each)
{
    const uint64_t fitting = usable_memory() / memory_each;
    if (fitting >= job->threads || job->threads == 1)
        return;
    const size_t threads = fitting > 0 ? (size_t)fitting : 1;
    job_note(job, NULL, "memory is short: using %zu of %zu threads, as each needs up to %ju MiB",
             threads, job->threads, (uintmax_t)(memory_each >> 20));
    job->threads = threads;
}

bool preset_apply(harc_write_options *options, struct job *job, const char *format)
{
    if (!check(options, job, format))
        return false;
    if (format && options->preset == HARC_PRESET_SMALLEST)
        options->preset = HARC_PRESET_BEST;
    const bool is_best = options->preset == HARC_PRESET_BEST;
    if (!format && (is_best || options->preset == HARC_PRESET_SMALLEST)) {
        options->flags |= HARC_WRITE_DEDUP;
        if (!options->block_size)
            options->block_size = is_best ? LARGEST_BLOCK : BLOCK_FOR_SMALLEST;
    }
    const uint64_t memory_each = memory_for_a_thread(options, format);
    if (memory_each > 0)
        limit_threads(job, memory_each);
    return true;
}
