/* The block size and the threads of a writer. A preset's codecs are chosen by each format. */
#include "api/write/preset.h"

#include "base/batch.h"
#include "codec/thread_memory.h"

#include <string.h>

enum {
    LEAST_BLOCK = 4 << 10,
    /* A read decodes and checks one such piece of a large file. */
    BLOCK_FOR_RANDOM_ACCESS = 256 << 10,
    /* Larger blocks would leave a core idle on a job of 30 MB. */
    BLOCK_FOR_SMALLEST = 16 << 20
};

static bool check(const harc_write_options *options, struct job *job, const char *format)
{
    if (options->preset > HARC_PRESET_SMALLEST)
        return job_fail(job, HARC_INVALID, NULL, "the preset %u is unknown",
                        (unsigned)options->preset);
    if ((options->flags & HARC_WRITE_RANDOM_ACCESS) && format)
        return job_fail(job, HARC_INVALID, NULL,
                        "only a harc archive is laid out for random access, not a %s", format);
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

static void limit_threads(struct job *job, const harc_write_options *options)
{
    const uint64_t memory_each = thread_memory_to_encode(
        options->block_size ? options->block_size : USUAL_BLOCK,
        options->preset == HARC_PRESET_BEST || names_codec(options, "xz"),
        options->preset == HARC_PRESET_SMALLEST || names_codec(options, "mix"));
    if (memory_each <= USUAL_THREAD_MEMORY)
        return;
    const size_t threads = job_fit_threads(job, memory_each);
    if (threads < job->threads)
        job_note(job, NULL,
                 "memory is short: using %zu of %zu threads, as each needs up to %ju MiB", threads,
                 job->threads, (uintmax_t)(memory_each >> 20));
    job->threads = threads;
}

bool preset_apply(harc_write_options *options, struct job *job, const char *format)
{
    if (!check(options, job, format))
        return false;
    if (format && options->preset == HARC_PRESET_SMALLEST)
        options->preset = HARC_PRESET_BEST;
    if ((options->flags & HARC_WRITE_RANDOM_ACCESS) && !options->block_size)
        options->block_size = BLOCK_FOR_RANDOM_ACCESS;
    const bool is_best = options->preset == HARC_PRESET_BEST;
    if (!format && (is_best || options->preset == HARC_PRESET_SMALLEST)) {
        options->flags |= HARC_WRITE_DEDUP;
        if (!options->block_size)
            options->block_size = is_best ? LARGEST_BLOCK : BLOCK_FOR_SMALLEST;
    }
    if (!format)
        limit_threads(job, options);
    return true;
}
