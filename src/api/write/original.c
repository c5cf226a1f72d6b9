/* Writes a damaged container out as it once was, where its parity heals all of it. */
#include "api/write/original.h"

#include "formats/harc/copy.h"

bool options_allow_exact_copy(const harc_write_options *options)
{
    return !options->codec && options->codec_rule_count == 0 && options->parity_percent == 0 &&
           options->preset == HARC_PRESET_DEFAULT && options->block_size == 0 && !options->edits &&
           !options_ask_for_encryption(options) &&
           (options->flags & ~(uint64_t)HARC_WRITE_REPLACE) == 0;
}

static bool heals_whole(harc_reader *reader)
{
    struct reader_call call = reader_begin_for(reader, &reader->job);
    call.search_all = true;
    if (!reader_make_seekable(&call) || !reader_is_container(&call))
        return false;
    reader->is_container = true;
    return container_copy_healed(&reader->input, &reader->job, NULL);
}

/* Whole frames may hold what is wrong, as from a faulty codec. That is for salvage to leave out.
 * Content whose codec is missing cannot be checked, and passes. */
static bool content_is_sound(harc_reader *reader)
{
    struct reader_call call = reader_begin_for(reader, &reader->job);
    reader_test(&call, NULL);
    reader_end(&call);
    return !job_failed(&reader->job) && reader->job.damage_reports == reader->job.healed_reports;
}

enum original { ORIGINAL_LOST, ORIGINAL_WITHOUT_KEY, ORIGINAL_CHECKED };

static enum original judge_original(harc_reader *reader, struct stage whole)
{
    reader->job.stage = stage_part(whole, 0, 0.3);
    if (!heals_whole(reader))
        return ORIGINAL_LOST;
    reader->job.stage = stage_part(whole, 0.3, 0.7);
    if (!options_required_key(&reader->options) &&
        container_says_encrypted(&reader->input, &reader->job))
        return ORIGINAL_WITHOUT_KEY;
    return content_is_sound(reader) ? ORIGINAL_CHECKED : ORIGINAL_LOST;
}

static bool copy_healed(harc_reader *reader, struct output *output)
{
    struct job *job = output->job;
    const char *name = reader->input.name;
    if (!container_copy_healed(&reader->input, job, output))
        return job_fail(job, HARC_IO_ERROR, name, "gave other bytes when it was read again");
    if (job->healed_reports > 0)
        job_note(job, name, "all of the damage was healed: the output has the original bytes");
    return true;
}

/* The monitor is told of the entries as if they had been written one by one. */
static void count_entries(harc_reader *reader, const struct output *output)
{
    const struct request request = {.content = false};
    struct sink nowhere = {0};
    struct reader_call call = reader_begin_for(reader, output->job);
    pipeline_run(&(struct flow){.job = output->job, .sink = &nowhere, .output = output},
                 reader_source(&call, &request));
    reader_end(&call);
}

bool original_write(harc_reader *reader, struct output *output)
{
    struct job *trial = &reader->job;
    const struct stage whole = {0};
    job_restart(trial);
    trial->is_silent = true;
    const enum original original = judge_original(reader, whole);
    trial->is_silent = false;
    trial->stage = whole;
    /* The copy, or the salvage in its place, goes on from where the trial stopped. */
    if (trial->progress.fraction > 0) {
        output->job->stage = stage_part(whole, trial->progress.fraction, 1);
        output->job->progress.fraction = trial->progress.fraction;
    }
    if (job_failed(trial))
        job_stop(output->job, job_status(trial));
    if (job_failed(trial) || original == ORIGINAL_LOST)
        return false;
    if (copy_healed(reader, output) && original == ORIGINAL_CHECKED)
        count_entries(reader, output);
    return true;
}
