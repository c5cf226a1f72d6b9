/* The operations that take an archive's entries to a tree on disk, or only check them. */
#include "api/read/transfer.h"

#include "base/shard_label.h"
#include "disk/disk.h"

static const uint64_t KNOWN_FLAGS = (HARC_EXTRACT_DRY_RUN << 1) - 1;

void extract_run(struct reader_call *call, const harc_selection *selection, enum transfer_mode mode,
                 struct flow flow)
{
    struct sink *sink = flow.sink;
    if (!sink)
        return;
    flow.note_changed = true;
    transfer(call, selection, mode, flow);
    if (sink->finish && !job_failed(call->job))
        sink->finish(sink);
    if (sink->destroy)
        sink->destroy(sink);
}

bool extract_take_options(struct job *job, harc_extract_options *own,
                          const harc_extract_options *given)
{
    if (!take_struct(job, own, sizeof *own, given, "harc_extract_options"))
        return false;
    if (!check_flags(job, own->flags, KNOWN_FLAGS))
        return false;
    return check_shard(job, own->shard_index, own->shard_count);
}

harc_status harc_extract(harc_reader *reader, const harc_selection *selection,
                         const harc_extract_options *options)
{
    struct reader_call call = reader_begin(reader);
    harc_extract_options own;
    if (!extract_take_options(call.job, &own, options))
        return reader_end(&call);
    if (own.flags & HARC_EXTRACT_MIRROR)
        mirror_run(&call, selection, own);
    else if (own.flags & HARC_EXTRACT_DRY_RUN)
        extract_run(&call, selection, TRANSFER_ENTRIES,
                    (struct flow){.sink = restore_open_dry(call.job, &own)});
    else
        extract_run(&call, selection, TRANSFER_CONTENT,
                    (struct flow){.sink = restore_open(call.job, &own)});
    return reader_end(&call);
}
