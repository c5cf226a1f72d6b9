/* Gathers equal problems, and lists the snapshots in which each was met. */
#include "formats/harc/read/loss_report.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Past this many bytes of ranges the rest become one, so that the cause still fits the message. */
enum { LONGEST_LIST = 400 };

struct loss {
    harc_status status;
    const char *path; /* NULL if it is about the archive, and has been passed on. */
    const char *text;
    const char *earlier_ranges; /* Each ends in ", ". */
    uint64_t first;             /* These two make the last range. */
    uint64_t last;
};

struct ranges_text {
    char text[LONGEST_LIST + 96];
};

static struct ranges_text list_ranges(const struct loss *loss, const char *end)
{
    struct ranges_text list;
    if (loss->first == loss->last)
        snprintf(list.text, sizeof list.text, "%s%" PRIu64 "%s", loss->earlier_ranges, loss->first,
                 end);
    else
        snprintf(list.text, sizeof list.text, "%s%" PRIu64 "-%" PRIu64 "%s", loss->earlier_ranges,
                 loss->first, loss->last, end);
    return list;
}

static void add_snapshot(struct loss_report *report, struct loss *loss)
{
    const bool starts_range =
        loss->last < report->snapshot_before && strlen(loss->earlier_ranges) < LONGEST_LIST;
    const char *ranges =
        starts_range ? arena_string(&report->arena, list_ranges(loss, ", ").text) : NULL;
    if (ranges) {
        loss->earlier_ranges = ranges;
        loss->first = report->snapshot;
    }
    loss->last = report->snapshot;
}

/* Whether the message is kept for the end. */
static bool add_loss(struct loss_report *report, const harc_message *message)
{
    struct loss loss = {message->status, NULL, NULL, "", report->snapshot, report->snapshot};
    if (message->path != report->archive_name) {
        loss.path = arena_string(&report->arena, message->path);
        loss.text = arena_string(&report->arena, message->text);
    }
    if (report->arena.failed || !buffer_append(&report->losses, &loss, sizeof loss))
        return false;
    (void)table_set(&report->places, report->key.data, report->key.size,
                    BUFFER_COUNT(&report->losses, struct loss));
    return loss.path != NULL;
}

/* Without memory a message is only passed on as it is. */
static bool take(struct problem_gatherer *gatherer, const harc_message *message)
{
    struct loss_report *report = (struct loss_report *)gatherer;
    struct buffer *key = &report->key;
    if (!message->path)
        return false;
    buffer_clear(key);
    buffer_append(key, message->path, strlen(message->path) + 1);
    if (!buffer_append(key, message->text, strlen(message->text)))
        return false;
    const uint64_t place = table_get(&report->places, key->data, key->size);
    if (place == 0)
        return add_loss(report, message);
    add_snapshot(report, &BUFFER_ITEMS(&report->losses, struct loss)[place - 1]);
    return true;
}

void loss_report_begin(struct loss_report *report, struct job *job, const char *archive_name,
                       size_t snapshots)
{
    *report = (struct loss_report){.gatherer = {take}, .job = job, .archive_name = archive_name};
    if (snapshots > 1)
        report->job->gatherer = &report->gatherer;
}

void loss_report_turn_to(struct loss_report *report, uint64_t snapshot)
{
    report->snapshot_before = report->snapshot;
    report->snapshot = snapshot;
}

void loss_report_end(struct loss_report *report)
{
    report->job->gatherer = NULL;
    for (size_t at = 0; at < BUFFER_COUNT(&report->losses, struct loss); at++) {
        const struct loss *loss = &BUFFER_ITEMS(&report->losses, struct loss)[at];
        const bool is_in_several = *loss->earlier_ranges || loss->first != loss->last;
        if (loss->path)
            job_problem(report->job, loss->status, loss->path, "in snapshot%s %s: %s",
                        is_in_several ? "s" : "", list_ranges(loss, "").text, loss->text);
    }
    table_free(&report->places);
    buffer_free(&report->losses);
    buffer_free(&report->key);
    arena_free(&report->arena);
}
