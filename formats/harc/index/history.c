/* Finds the last snapshot from the archive's ending, and the others from the summaries. */
#include "formats/harc/index/history.h"

#include "formats/harc/folder/folder.h"
#include "formats/harc/frame/unlock.h"

#include <inttypes.h>
#include <string.h>

bool summary_fetch(struct frame_reader *reader, const struct snapshot *snapshot, size_t copy,
                   struct summary *summary)
{
    const uint64_t offset = snapshot->summaries[copy];
    if (offset == 0)
        return false;
    struct frame frame;
    const uint8_t *payload = frame_fetch(reader, &frame, offset, snapshot->end);
    if (payload && frame.type == FRAME_SUMMARY &&
        frame.group == snapshot_group(snapshot->number, copy)) {
        struct cursor in = frame_decode(reader, &frame, payload);
        summary_read(summary, &in, offset);
        const bool fits = summary->own.number == snapshot->number &&
                          (snapshot->kind == SNAPSHOT_SALVAGED ||
                           summary->own.table_hash == snapshot->table_hash);
        if (!in.flaw && fits)
            return true;
    }
    report_damage(reader->archive, reader->job, offset, "a snapshot's summary fails its check");
    return false;
}

bool summary_fetch_either(struct frame_reader *reader, const struct snapshot *snapshot,
                          struct summary *summary)
{
    if (summary_fetch(reader, snapshot, 1, summary))
        return true;
    return summary_fetch(reader, snapshot, 0, summary);
}

/* For a folder: how many of the listed snapshots are not known yet. */
static size_t count_unknown(const struct history *history)
{
    return list_snapshot_count(&history->archive->input->folder->list) - history_known(history);
}

static const struct listed_snapshot *next_listed(const struct history *history)
{
    return list_snapshot(&history->archive->input->folder->list, count_unknown(history) - 1);
}

/* A folder's summaries may count snapshots that have gone since. */
static bool add_snapshot(struct history *history, struct job *job, const struct snapshot *found)
{
    struct snapshot snapshot = *found;
    if (history->archive->input->folder) {
        if (history->is_complete || next_listed(history)->number != found->number ||
            next_listed(history)->end != found->end)
            return true;
        snapshot.position = count_unknown(history);
    }
    history->is_complete = snapshot.position == 1;
    if (!buffer_append(&history->snapshots, &snapshot, sizeof snapshot))
        return job_no_memory(job);
    return true;
}

static const struct snapshot *oldest_known(const struct history *history)
{
    return history_at(history, history_known(history) - 1);
}

static bool add_earlier(struct history *history, struct job *job, const struct summary *summary)
{
    for (size_t at = 0; at < summary->earlier_count; at++)
        if (summary->earlier[at].number < oldest_known(history)->number &&
            !add_snapshot(history, job, &summary->earlier[at]))
            return false;
    return true;
}

/* Adds a snapshot of which only the number and the place are known so far. */
static bool add_by_summary(struct history *history, struct frame_reader *reader,
                           struct snapshot found)
{
    struct summary summary;
    found.kind = SNAPSHOT_SALVAGED;
    if (!summary_fetch_either(reader, &found, &summary))
        return add_snapshot(history, reader->job, &found);
    if (found.start != 0 && found.start != summary.own.start)
        report_damage(history->archive, reader->job, found.end - TRAILER_SIZE,
                      "a trailer does not fit its snapshot");
    if (history_known(history) == 0)
        history->parity_percent = summary.parity_percent;
    summary.own.end = found.end;
    summary.own.summaries[0] = found.summaries[0];
    summary.own.summaries[1] = found.summaries[1];
    if (!add_snapshot(history, reader->job, &summary.own))
        return false;
    return add_earlier(history, reader->job, &summary);
}

static bool add_listed(struct history *history, struct frame_reader *reader)
{
    const struct listed_snapshot *listed = next_listed(history);
    return add_by_summary(
        history, reader,
        (struct snapshot){.number = listed->number,
                          .start = listed->start,
                          .end = listed->end,
                          .summaries = {listed->summaries[0], listed->summaries[1]}});
}

static bool add_plain(struct history *history, struct job *job, uint64_t end)
{
    const struct snapshot plain = {
        .kind = SNAPSHOT_PLAIN, .number = 1, .position = 1, .start = SIGNATURE_SIZE, .end = end};
    if (history->archive->seal)
        return job_fail(job, HARC_DAMAGED, history->archive->input->name,
                        "says that it is encrypted, but its frames are not");
    return add_snapshot(history, job, &plain);
}

static bool add_by_trailer(struct history *history, struct frame_reader *reader,
                           const struct ending *ending)
{
    const struct trailer *trailer = &ending->trailer;
    const uint64_t end = ending->trailer_frame.offset + TRAILER_SIZE;
    if (ending->trailer_frame.version == VERSION_PLAIN)
        return add_plain(history, reader->job, end);
    const struct snapshot found = {.number = frame_snapshot(&ending->trailer_frame),
                                   .start = trailer->start,
                                   .end = end,
                                   .summaries = {trailer->summaries[0], trailer->summaries[1]}};
    return add_by_summary(history, reader, found);
}

static void note_unfinished(struct history *history, const struct ending *ending)
{
    const struct snapshot *last = history_at(history, 0);
    if (ending->has_all_groups && frame_snapshot(&ending->last) > last->number)
        history->unfinished = (struct snapshot){.number = frame_snapshot(&ending->last),
                                                .position = last->position + 1,
                                                .start = last->end,
                                                .end = history->archive->input->size,
                                                .summaries = {ending->first_summary.offset, 0}};
}

static void report_unfinished(struct history *history, struct job *job, const struct ending *ending)
{
    const struct archive *archive = history->archive;
    const char *name = archive->input->name;
    const struct snapshot *last = history_at(history, 0);
    const uint64_t size = archive->input->size;
    if (size <= last->end)
        return;
    const uint64_t unfinished_bytes = size - last->end;
    const bool is_being_written = input_is_being_written(archive->input);
    history->may_lack_snapshots = !ending_is_cut(archive, ending);
    if (!is_being_written)
        note_unfinished(history, ending);
    if (history->purpose == OPEN_TO_CHANGE && !history->may_lack_snapshots)
        job_note(job, name,
                 "ends in %" PRIu64
                 " bytes of an unfinished snapshot; the last finished one is %" PRIu64,
                 unfinished_bytes, last->number);
    else if (is_being_written)
        job_note(job, name, "another snapshot is being added; the last finished one is %" PRIu64,
                 last->number);
    else if (ending->last.offset < last->end && signature_is_streamed(&archive->signature))
        report_damage(archive, job, last->end, "bytes follow the archive's end");
    else
        job_problem_once(job, HARC_DAMAGED, name,
                         "ends in %" PRIu64 " bytes of a snapshot that is unfinished, truncated or "
                         "damaged; the last finished one is %" PRIu64,
                         unfinished_bytes, last->number);
}

static bool is_followed_by_later_snapshot(const struct ending *ending)
{
    return frame_snapshot(&ending->last) > frame_snapshot(&ending->summary);
}

static void report_cut_ending(const struct history *history, struct job *job)
{
    const struct archive *archive = history->archive;
    static const char text[] =
        "is truncated or unfinished, but all files of its last snapshot are there";
    if (history->purpose == OPEN_TO_CHANGE)
        job_note(job, archive->input->name, "%s", text);
    else
        job_problem_once(job, HARC_DAMAGED, archive->input->name, "%s", text);
}

/* What follows the last trailer. A writer syncs everything before the second summary, so a snapshot
 * that has it is whole. */
enum tail { TAIL_UNFINISHED, TAIL_CUT_AFTER_SUMMARY, TAIL_LOST_TRAILER };

static enum tail judge_tail(struct frame_reader *reader, const struct ending *ending)
{
    const struct archive *archive = reader->archive;
    if (ending->summary.type == 0)
        return TAIL_UNFINISHED;
    if (is_followed_by_later_snapshot(ending))
        return TAIL_LOST_TRAILER;
    if (input_is_being_written(archive->input))
        return TAIL_UNFINISHED;
    if (!ending_is_cut(archive, ending))
        return TAIL_LOST_TRAILER;
    struct frame summary;
    const bool is_whole =
        frame_fetch(reader, &summary, ending->summary.offset, archive->input->size) != NULL;
    return is_whole ? TAIL_CUT_AFTER_SUMMARY : TAIL_UNFINISHED;
}

static bool add_last(struct history *history, struct frame_reader *reader,
                     const struct ending *ending)
{
    struct archive *archive = history->archive;
    const uint64_t size = archive->input->size;
    const uint64_t summary_end = ending->summary.offset + frame_size(&ending->summary);
    const enum tail tail = judge_tail(reader, ending);
    const struct snapshot by_summary = {.number = frame_snapshot(&ending->summary),
                                        .end = tail == TAIL_CUT_AFTER_SUMMARY ? summary_end : size,
                                        .summaries = {0, ending->summary.offset}};
    if (tail == TAIL_LOST_TRAILER) {
        history->may_lack_snapshots = is_followed_by_later_snapshot(ending);
        report_damage(archive, reader->job, summary_end,
                      history->may_lack_snapshots
                          ? "the trailer is lost, and the next snapshot is unfinished or damaged"
                          : "the trailer is lost");
        return add_by_summary(history, reader, by_summary);
    }
    if (tail == TAIL_CUT_AFTER_SUMMARY) {
        report_cut_ending(history, reader->job);
        return add_by_summary(history, reader, by_summary);
    }
    if (ending->trailer_frame.type != 0) {
        if (!add_by_trailer(history, reader, ending))
            return false;
        report_unfinished(history, reader->job, ending);
        return true;
    }
    if (ending->last.type == 0 && archive->input->spool_start <= SIGNATURE_SIZE)
        return job_fail(reader->job, HARC_DAMAGED, archive->input->name,
                        "is truncated or damaged, and none of its frames is left");
    job_problem_once(reader->job, HARC_DAMAGED, archive->input->name,
                     "is truncated, unfinished or damaged: it ends after %" PRIu64
                     " bytes, without a trailer",
                     input_stored_size(archive->input));
    if (ending->last.version == VERSION_PLAIN)
        return add_plain(history, reader->job, 0);
    if (ending->summary.type != 0)
        return add_by_summary(history, reader, by_summary);
    return add_snapshot(history, reader->job,
                        &(struct snapshot){.kind = SNAPSHOT_SALVAGED,
                                           .number = frame_snapshot(&ending->last),
                                           .position = 1,
                                           .start = SIGNATURE_SIZE,
                                           .end = size});
}

/* Leaves the signature in the input's head, healed if that is needed and possible. */
static bool peek_signature(struct archive *archive, struct job *job)
{
    struct input *input = archive->input;
    struct signature signature;
    if (input->view)
        buffer_clear(&input->head);
    if (!input_peek(input, job, SIGNATURE_SIZE))
        return false;
    if (input->head.size < SIGNATURE_SIZE || signature_parse(&signature, input->head.data))
        return true;
    if (!input_spool(input, job, "", 0))
        return !job_failed(job);
    if (!archive_heal(archive, job))
        return !job_failed(job);
    buffer_clear(&input->head);
    return input_peek(input, job, SIGNATURE_SIZE);
}

/* Takes the first frame of a pipe into its head. */
static bool peek_whole_frame(struct input *input, struct job *job)
{
    const size_t payload_at = SIGNATURE_SIZE + FRAME_HEADER_SIZE;
    struct frame frame;
    if (!input_peek(input, job, payload_at) || input->head.size < payload_at ||
        !frame_parse(&frame, input->head.data + SIGNATURE_SIZE) || frame.stored > MAX_TABLE_FRAME)
        return false;
    return input_peek(input, job, payload_at + frame.stored) &&
           input->head.size >= payload_at + frame.stored &&
           payload_hash_matches(&frame, input->head.data + payload_at);
}

static bool can_read_in_order(const struct archive *archive, struct job *job)
{
    if (archive->input->seekable || !signature_is_streamed(&archive->signature))
        return false;
    return !(archive->signature.features & SIGNATURE_ENCRYPTED) ||
           peek_whole_frame(archive->input, job);
}

static bool check_signature(struct archive *archive, struct job *job)
{
    struct input *input = archive->input;
    if (!peek_signature(archive, job))
        return false;
    archive->signature = (struct signature){0};
    archive->signature_is_valid = signature_check(&archive->signature, input, job);
    if (job_failed(job))
        return false;
    /* Only the end of a pipe shows which snapshot is the last. */
    return can_read_in_order(archive, job) || input_spool(input, job, "", 0);
}

/* Only a list that was rebuilt lacks a copy of the key, and may need the one at the end. */
static bool find_last_in_folder(struct history *history, struct frame_reader *reader)
{
    struct archive *archive = history->archive;
    struct folder *folder = archive->input->folder;
    struct ending ending = {0};
    archive->id = folder->list.archive_id;
    archive->has_id = true;
    archive->signature.version = VERSION_SNAPSHOTS;
    history->parity_percent = folder->list.parity_percent;
    history->is_complete = count_unknown(history) == 0;
    if (folder->state == LIST_REBUILT &&
        !find_ending_before(archive, reader->job, next_listed(history)->end, &ending))
        return false;
    if (!archive_unlock(reader, &ending) ||
        !folder_authenticate(folder, reader->job, archive->seal))
        return false;
    const struct buffer *anchors = &folder->list.loose_anchors;
    if (!buffer_append(&history->loose_anchors, anchors->data, anchors->size))
        return job_no_memory(reader->job);
    return history->is_complete || add_listed(history, reader);
}

static bool find_last(struct history *history, struct frame_reader *reader)
{
    struct archive *archive = history->archive;
    struct ending ending = {0};
    if (!check_signature(archive, reader->job))
        return false;
    if (archive->input->folder)
        return find_last_in_folder(history, reader);
    const bool may_have_time = archive->signature.features & SIGNATURE_ENCRYPTED;
    if (history->purpose == OPEN_FOR_TIMES && may_have_time &&
        !input_spool(archive->input, reader->job, "", 0))
        return false;
    /* Looking for another copy of the key makes a pipe seekable. */
    if (!archive->input->seekable && !archive_unlock(reader, &ending))
        return false;
    if (!archive->input->seekable)
        return add_snapshot(history, reader->job,
                            &(struct snapshot){.kind = SNAPSHOT_PIPED, .number = 1, .position = 1});
    if (!find_archive_ending(archive, reader->job, &ending))
        return false;
    if (!archive_unlock(reader, &ending))
        return false;
    return add_last(history, reader, &ending);
}

/* Makes `unfinished` the last snapshot, if there is one such. */
static bool take_unfinished(struct history *history, struct job *job)
{
    struct snapshot taken = history->unfinished;
    if (taken.number == 0 || !history_complete(history, job))
        return !job_failed(job);
    struct frame_reader reader = {.archive = history->archive, .job = job};
    struct summary summary;
    taken.kind = SNAPSHOT_SALVAGED;
    if (summary_fetch(&reader, &taken, 0, &summary)) {
        summary.own.end = taken.end;
        summary.own.summaries[0] = taken.summaries[0];
        taken = summary.own;
    }
    frame_reader_free(&reader);
    const size_t size = history->snapshots.size;
    if (!buffer_extend(&history->snapshots, sizeof taken))
        return job_no_memory(job);
    memmove(history->snapshots.data + sizeof taken, history->snapshots.data, size);
    memcpy(history->snapshots.data, &taken, sizeof taken);
    history->count++;
    history->unfinished.number = 0;
    return true;
}

bool history_open(struct history *history, struct job *job, struct archive *archive,
                  enum open_purpose purpose)
{
    *history = (struct history){.archive = archive, .purpose = purpose};
    struct frame_reader reader = {.archive = archive, .job = job};
    const bool opened = find_last(history, &reader);
    frame_reader_free(&reader);
    if (!opened)
        return false;
    history->count = history_known(history) > 0 ? history_at(history, 0)->position : 0;
    if (history->count == 0 && !history_complete(history, job))
        return false;
    return purpose == OPEN_TO_REPAIR ? take_unfinished(history, job) : !job_failed(job);
}

uint64_t history_end(struct archive *archive, struct job *job)
{
    struct ending ending;
    if (!check_signature(archive, job) ||
        (archive->signature_is_valid && signature_is_streamed(&archive->signature)))
        return 0;
    if (!find_archive_ending(archive, job, &ending))
        return 0;
    const struct frame *trailer = &ending.trailer_frame;
    if (trailer->type == 0)
        return 0;
    if (ending.summary.type != 0)
        return frame_snapshot(&ending.summary);
    const bool is_first =
        trailer->version == VERSION_PLAIN || ending.trailer.start <= SIGNATURE_SIZE;
    return is_first ? 0 : frame_snapshot(trailer);
}

void history_free(struct history *history)
{
    buffer_free(&history->snapshots);
    buffer_free(&history->loose_anchors);
    *history = (struct history){0};
}

/* Where no summary leads further back, the trailer before the oldest known snapshot does. */
static void search_earlier(struct history *history, struct frame_reader *reader)
{
    const struct snapshot oldest = *oldest_known(history);
    struct ending ending;
    const bool is_found =
        find_ending_before(history->archive, reader->job,
                           oldest.start < oldest.end ? oldest.start : 0, &ending) &&
        ending.trailer_frame.type != 0 && frame_snapshot(&ending.trailer_frame) < oldest.number;
    if (is_found) {
        add_by_trailer(history, reader, &ending);
        return;
    }
    history->is_complete = true;
    if (oldest.start > SIGNATURE_SIZE) {
        history->may_lack_snapshots = true;
        report_damage(history->archive, reader->job, oldest.start,
                      "the snapshots before this offset cannot be found");
    }
}

static bool extend(struct history *history, struct job *job)
{
    struct frame_reader reader = {.archive = history->archive, .job = job};
    const size_t known = history_known(history);
    if (history->archive->input->folder)
        add_listed(history, &reader);
    const size_t tries = known < MAX_EARLIER_SNAPSHOTS ? known : MAX_EARLIER_SNAPSHOTS;
    for (size_t at = 0; at < tries && history_known(history) == known; at++) {
        const struct snapshot snapshot = *history_at(history, known - 1 - at);
        struct summary summary;
        if (snapshot.kind == SNAPSHOT_INDEXED && summary_fetch_either(&reader, &snapshot, &summary))
            add_earlier(history, job, &summary);
    }
    if (history_known(history) == known && !job_failed(job))
        search_earlier(history, &reader);
    frame_reader_free(&reader);
    return job_poll(job);
}

bool history_complete(struct history *history, struct job *job)
{
    while (!history->is_complete)
        if (!extend(history, job))
            return false;
    history->count = history_known(history);
    return !job_failed(job);
}

bool history_find(struct history *history, struct job *job, int64_t number,
                  struct snapshot *snapshot)
{
    const uint64_t steps = number < 0 ? (uint64_t) - (number + 1) : 0;
    for (size_t back = 0;; back++) {
        while (back == history_known(history) && !history->is_complete)
            if (!extend(history, job))
                return false;
        if (back == history_known(history) ||
            (number > 0 && history_at(history, back)->number < (uint64_t)number))
            break;
        *snapshot = *history_at(history, back);
        if (number > 0 ? snapshot->number == (uint64_t)number : back == steps)
            return true;
    }
    return job_fail(job, HARC_NOT_FOUND, history->archive->input->name,
                    "has no snapshot %" PRId64 ": of the %" PRIu64
                    " that it has, the last is number %" PRIu64,
                    number, history->count, history_at(history, 0)->number);
}
