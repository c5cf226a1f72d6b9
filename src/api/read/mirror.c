/* Makes a tree equal to an archive. A comparison reads all that is selected, and only then is
 * anything deleted. A second reading restores what differed. */
#include "disk/mirror/mirror.h"
#include "api/read/transfer.h"
#include "disk/disk.h"

#include <unistd.h>

static const uint64_t REFUSED_FLAGS = HARC_EXTRACT_SKIP_EXISTING | HARC_EXTRACT_KEEP_DAMAGED |
                                      HARC_EXTRACT_KEEP_FOLDERS | HARC_EXTRACT_FOLLOW_FOLDER_LINKS |
                                      HARC_EXTRACT_KEEP_FOLDER_LINKS;

static void find_changes(struct reader_call *call, const harc_selection *selection,
                         struct mirror *mirror)
{
    const harc_stream *stream = &call->reader->input.stream;
    const bool has_path = stream->kind == HARC_STREAM_PATH || call->reader->input.folder;
    mirror_spare_archive(mirror, has_path ? call->reader->input.name : NULL,
                         stream->kind == HARC_STREAM_FD ? stream->fd : -1);
    if (!reader_make_seekable(call))
        return;
    /* What cannot be restored is no difference. */
    harc_extract_options options = *mirror->options;
    if (geteuid() != 0)
        options.flags |= HARC_EXTRACT_NO_OWNERS;
    compare_run(call, selection, &options, mirror);
}

static void restore_changes(struct reader_call *call, const harc_selection *selection,
                            const struct mirror *mirror)
{
    struct sink *sink = restore_open(call->job, mirror->options);
    if (sink)
        restore_only_changes(sink, mirror);
    extract_run(call, selection, TRANSFER_AGAIN, (struct flow){.sink = sink});
}

void mirror_run(struct reader_call *call, const harc_selection *selection,
                harc_extract_options options)
{
    struct job *job = call->job;
    harc_selection own;
    if (!take_struct(job, &own, sizeof own, selection, "harc_selection"))
        return;
    if ((options.flags & REFUSED_FLAGS) || options.shard_count > 0) {
        job_report_failure(job, HARC_INVALID, NULL,
                           "a mirror keeps and follows nothing that differs, and has no shards");
        return;
    }
    const bool is_dry_run = options.flags & HARC_EXTRACT_DRY_RUN;
    const struct stage whole = job->stage;
    const double middle = is_dry_run ? 1 : 0.5;
    options.flags |= HARC_EXTRACT_REPLACE;
    struct mirror mirror;
    mirror_init(&mirror, job, &options, &own);
    job->stage = stage_part(whole, 0, middle);
    find_changes(call, selection, &mirror);
    job->stage = stage_part(whole, middle, 1);
    if (!is_dry_run && mirror.changes.writes && job_status(job) <= HARC_PARTIAL)
        restore_changes(call, selection, &mirror);
    job->stage = whole;
    mirror_free(&mirror);
}
