/* The operations that take an archive's entries to a tree on disk, or only check them. */
#include "api/read/extract.h"

#include "base/shard_label.h"
#include "disk/disk.h"

static const uint64_t KNOWN_FLAGS = (HARC_EXTRACT_KEEP_FOLDER_LINKS << 1) - 1;

harc_status extract_run(harc_reader *reader, const harc_selection *selection,
                        enum transfer_mode mode, struct flow flow)
{
    struct job *job = &reader->job;
    struct sink *sink = flow.sink;
    if (sink) {
        flow.job = job;
        flow.note_changed = true;
        transfer(reader, selection, mode, flow);
        if (sink->finish && !job_failed(job))
            sink->finish(sink);
        if (sink->destroy)
            sink->destroy(sink);
    }
    return job_status(job);
}

bool extract_take_options(harc_reader *reader, harc_extract_options *own,
                          const harc_extract_options *given)
{
    reader_restart(reader);
    if (!take_struct(&reader->job, own, sizeof *own, given, "harc_extract_options"))
        return false;
    if (!check_flags(&reader->job, own->flags, KNOWN_FLAGS))
        return false;
    return check_shard(&reader->job, own->shard_index, own->shard_count);
}

harc_status harc_extract(harc_reader *reader, const harc_selection *selection,
                         const harc_extract_options *options)
{
    harc_extract_options own;
    if (!extract_take_options(reader, &own, options))
        return job_status(&reader->job);
    const struct flow flow = {.sink = restore_open(&reader->job, &own)};
    return extract_run(reader, selection, TRANSFER_CONTENT, flow);
}
