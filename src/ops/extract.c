/* The operations that take an archive's entries to a tree on disk, or only check them. */
#include "disk/disk.h"
#include "ops/transfer.h"

static const uint64_t KNOWN_FLAGS = (HARC_EXTRACT_NO_DEVICES << 1) - 1;

static harc_status run(harc_reader *reader, const harc_selection *selection, struct sink *sink)
{
    struct job *job = &reader->job;
    if (sink) {
        transfer(reader, selection, TRANSFER_CONTENT,
                 (struct flow){.job = job, .sink = sink, .note_changed = true});
        if (sink->finish && !job_failed(job))
            sink->finish(sink);
        if (sink->destroy)
            sink->destroy(sink);
    }
    return job_status(job);
}

static bool begin(harc_reader *reader, harc_extract_options *own, const harc_extract_options *given)
{
    job_restart(&reader->job);
    return take_struct(&reader->job, own, sizeof *own, given, "harc_extract_options") &&
           check_flags(&reader->job, own->flags, KNOWN_FLAGS);
}

harc_status harc_test(harc_reader *reader, const harc_selection *selection)
{
    job_restart(&reader->job);
    return run(reader, selection, &(struct sink){0});
}

harc_status harc_compare(harc_reader *reader, const harc_selection *selection,
                         const harc_extract_options *options)
{
    harc_extract_options own;
    harc_selection chosen;
    if (!begin(reader, &own, options) ||
        !take_struct(&reader->job, &chosen, sizeof chosen, selection, "harc_selection"))
        return job_status(&reader->job);
    const bool whole = chosen.pattern_count == 0 && chosen.exclude_count == 0;
    struct sink *sink = compare_open(&reader->job, &own, whole);
    if (sink && reader->input.stream.kind == HARC_STREAM_PATH)
        compare_overlook(sink, reader->input.name);
    return run(reader, selection, sink);
}

harc_status harc_extract(harc_reader *reader, const harc_selection *selection,
                         const harc_extract_options *options)
{
    harc_extract_options own;
    if (!begin(reader, &own, options))
        return job_status(&reader->job);
    return run(reader, selection, restore_open(&reader->job, &own));
}
