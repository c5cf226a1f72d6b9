/* Checks an archive without writing anything: one snapshot, or each of them. */
#include "api/read/loss_report.h"
#include "api/read/transfer.h"
#include "formats/harc/index/healing.h"

static void read_shown(harc_reader *reader, const harc_selection *selection)
{
    struct sink nowhere = {0};
    transfer(reader, selection, TRANSFER_CONTENT,
             (struct flow){.job = &reader->job, .sink = &nowhere, .note_changed = true});
}

static void check_every_byte(harc_reader *reader, const harc_selection *selection)
{
    read_shown(reader, selection);
    if (!job_failed(&reader->job))
        container_check_frames(reader->container, &reader->job);
}

/* About what checking a snapshot costs: decoding the bytes that it added, and each entry's header.
 */
static double effort_for(const struct snapshot *snapshot)
{
    enum { BYTES_LIKE_AN_ENTRY = 64 };
    const uint64_t added = snapshot->end > snapshot->start ? snapshot->end - snapshot->start : 1;
    return (double)added + BYTES_LIKE_AN_ENTRY * (double)snapshot->entries;
}

/* The oldest comes first, so that each block is met in the snapshot that stored it. */
static void check_each_snapshot(harc_reader *reader, const harc_selection *selection)
{
    struct history *history = &reader->container->history;
    if (!history_complete(history, &reader->job))
        return;
    const size_t count = history_known(history);
    double whole_effort = 0;
    for (size_t at = count; at-- > 0;)
        whole_effort += effort_for(history_at(history, at));
    const struct stage whole = reader->job.stage;
    double effort = 0;
    struct loss_report losses;
    loss_report_begin(&losses, &reader->job, reader, count);
    for (size_t done = 0; done < count && !job_failed(&reader->job); done++) {
        const struct snapshot *snapshot = history_at(history, count - 1 - done);
        const double start = effort / whole_effort;
        effort += effort_for(snapshot);
        reader->job.stage = stage_part(whole, start, effort / whole_effort);
        reader->snapshot = (int64_t)snapshot->number;
        loss_report_turn_to(&losses, snapshot->number);
        check_every_byte(reader, selection);
    }
    loss_report_end(&losses);
    reader->job.stage = whole;
    reader->snapshot = 0;
}

/* A pattern need not match in every snapshot, so with patterns only the shown one is checked. */
static void check_selected(harc_reader *reader, const harc_selection *selection)
{
    struct job *job = &reader->job;
    harc_selection chosen;
    if (!take_struct(job, &chosen, sizeof chosen, selection, "harc_selection"))
        return;
    struct container *container = reader_container(reader, job);
    if (!container || chosen.pattern_count > 0) {
        read_shown(reader, selection);
        return;
    }
    struct container_check check = {.pieces = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    container->check = &check;
    if (reader->snapshot == 0)
        check_each_snapshot(reader, selection);
    else
        check_every_byte(reader, selection);
    container->check = NULL;
    container_check_free(&check);
}

harc_status harc_test(harc_reader *reader, const harc_selection *selection)
{
    reader_restart(reader);
    check_selected(reader, selection);
    if (reader->container)
        healing_report_verdict(&reader->container->archive, &reader->job);
    return job_status(&reader->job);
}
