/* Joins the parity layer to the reader: measures it, and says what it can do. */
#include "formats/harc/index/healing.h"

#include "formats/harc/folder/folder_input.h"
#include "formats/harc/index/container.h"
#include "formats/harc/parity/verdict.h"
#include "formats/harc/v1/table.h"

static bool was_read_as_pipe(const struct input *input)
{
    return !input->seekable || input->spool_start > 0;
}

void healing_advise_for_pipe(const struct archive *archive, struct job *job)
{
    const char *name = archive->input->name;
    if (job->damage_reports == 0 || !was_read_as_pipe(archive->input))
        return;
    if (archive->piped_parity.bytes > 0)
        job_problem(job, HARC_DAMAGED, name,
                    "its parity cannot be used in a pipe, but a saved copy can be healed with it");
    else
        job_note(job, name, "if it has parity, a saved copy can be healed, which a pipe cannot");
}

/* Frames can be whole and still wrong, as when they are forged. The job has then reported more
 * damage than the view's one message. */
void container_report_verdict(struct container *container, struct job *job)
{
    struct archive *archive = &container->archive;
    struct input *input = archive->input;
    if (job_failed(job) || job->is_silent || job->damage_reports == 0 || was_read_as_pipe(input) ||
        input->folder)
        return;
    const bool all_was_healed = job->damage_reports == job->healed_reports;
    const enum parity_verdict verdict =
        archive_heal(archive, job) ? parity_judge(input, job, NULL) : VERDICT_NO_PARITY;
    if (job_failed(job))
        return;
    if (verdict == VERDICT_NO_PARITY)
        job_note(job, input->name, "no parity was found, so nothing can be healed");
    else if (verdict == VERDICT_WHOLE && all_was_healed)
        job_problem(job, HARC_DAMAGED, input->name,
                    "all of the damage can be healed: repair gives back the original bytes");
    else
        job_problem(job, HARC_DAMAGED, input->name,
                    "its parity is not enough: some of the damage cannot be healed");
}

/* The offset of a frame shortly before the snapshot's last parity, or 0. */
static uint64_t frame_near_end(struct frame_reader *reader, const struct snapshot *snapshot)
{
    if (snapshot->kind != SNAPSHOT_PLAIN)
        return snapshot->summaries[1];
    struct trailer trailer;
    return v1_trailer_fetch(reader, &trailer, snapshot->end) ? trailer.table_offset : 0;
}

/* Parity that is damaged looks like none. Fetching the last frames starts to heal them. */
static void fetch_last_frames(struct archive *archive, struct job *job,
                              const struct snapshot *snapshot)
{
    struct frame_reader reader = {.archive = archive, .job = job};
    struct frame frame;
    uint64_t offset = frame_near_end(&reader, snapshot);
    while (offset != 0 && offset < snapshot->end &&
           frame_fetch(&reader, &frame, offset, snapshot->end))
        offset += frame_size(&frame);
    frame_reader_free(&reader);
}

bool healing_measure_snapshot(struct archive *archive, struct job *job,
                              const struct snapshot *snapshot, struct parity_summary *summary)
{
    struct span span;
    const uint64_t end = snapshot->end != 0 ? snapshot->end : archive->input->size;
    bool has_parity = span_read_last(&span, archive->input, job, end);
    if (!has_parity && snapshot->end != 0 && !job_failed(job)) {
        fetch_last_frames(archive, job, snapshot);
        has_parity = span_read_last(&span, archive->input, job, end);
    }
    parity_summary_add(summary, has_parity ? &span : NULL);
    return job_poll(job);
}

uint32_t healing_percent(struct archive *archive, struct job *job, const struct snapshot *snapshot)
{
    if (archive->input->folder)
        return archive->input->folder->list.parity_percent;
    struct parity_summary parity = {0};
    (void)healing_measure_snapshot(archive, job, snapshot, &parity);
    return parity.percent;
}

/* A snapshot of version 1 has no summary to say so. */
uint32_t history_parity_percent(struct history *history, struct job *job)
{
    if (history->archive->input->folder)
        return history->parity_percent;
    const struct snapshot *last = history_at(history, 0);
    return last->kind == SNAPSHOT_INDEXED ? history->parity_percent
                                          : healing_percent(history->archive, job, last);
}

bool container_describe_parity(struct container *container, struct job *job, harc_info *info)
{
    struct archive *archive = &container->archive;
    struct history *history = &container->history;
    struct parity_summary parity = archive->piped_parity;
    if (archive->input->folder)
        (void)folder_measure_parity(archive->input, job, &parity);
    else if (parity.snapshots == 0 && archive->input->seekable && history_complete(history, job))
        for (size_t place = 0; place < history->count && !job_failed(job); place++)
            healing_measure_snapshot(archive, job, history_in_order(history, place), &parity);
    info->parity_bytes = parity.bytes;
    info->parity_percent = parity.percent;
    info->parity_burst_bytes = parity.burst;
    return !job_failed(job);
}
