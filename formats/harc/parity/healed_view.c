/* Makes a damaged archive read as it was written, as far as its parity can tell. */
#include "formats/harc/parity/healed_view.h"

#include "formats/harc/parity/span_healer.h"
#include "formats/harc/parity/span_map.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { MOST_AT_A_TIME = 8 << 20, DAMAGE_TEXT_SIZE = 128 };

struct healed_view {
    struct input_view view;
    pthread_mutex_t lock; /* Guards what follows. Bytes that are whole are read outside it. */
    struct span_map map;
    struct cache healers;
    uint64_t first_healed; /* The offset that every job is told of, or UINT64_MAX. */
};

static struct healed_view *view_of(const struct input *input)
{
    return (struct healed_view *)input->view;
}

static bool find_region(struct healed_view *view, struct job *job, uint64_t offset,
                        struct region *region)
{
    pthread_mutex_lock(&view->lock);
    const bool found = span_map_find(&view->map, job, offset, region);
    pthread_mutex_unlock(&view->lock);
    return found;
}

/* A part of one region that is being read. */
struct request_part {
    const struct span *span;
    uint8_t *data;
    size_t size;
    uint64_t offset;
    struct heal_outcome outcome;
};

/* Checksums cover whole shards, so the range is widened to those. */
static bool read_data(struct healed_view *view, struct job *job, struct request_part *part)
{
    const struct span *span = part->span;
    const size_t shard_size = span->layout.shard_size;
    const size_t within = (size_t)(part->offset - span->start);
    const size_t first = within / shard_size;
    const size_t count = divide_up(within + part->size, shard_size) - first;
    const size_t size = (count - 1) * shard_size + span_shard_length(span, first + count - 1);
    const uint64_t offset = span->start + first * shard_size;
    uint8_t *bytes = malloc(size);
    if (!bytes)
        return job_no_memory(job);
    bool going = shift_map_read(&view->map.shifts, job, bytes, size, offset);
    const bool extends = going && offset == 0 && size >= SIGNATURE_SIZE &&
                         (signature_undo_extension(bytes) || view->map.has_later_trailer);
    if (going) {
        pthread_mutex_lock(&view->lock);
        struct span_healer *healer = span_healer_find(&view->healers, job, span, &view->map.shifts);
        going = healer && span_healer_heal(healer, job, first, count, bytes, &part->outcome);
        pthread_mutex_unlock(&view->lock);
    }
    if (extends)
        signature_redo_extension(bytes);
    if (going)
        memcpy(part->data, bytes + within % shard_size, part->size);
    free(bytes);
    return going;
}

static bool read_pair(struct healed_view *view, struct job *job, struct request_part *part)
{
    pthread_mutex_lock(&view->lock);
    struct span_healer *healer =
        span_healer_find(&view->healers, job, part->span, &view->map.shifts);
    const bool going = healer && span_healer_heal_pair(healer, job, part->data, part->size,
                                                       part->offset, &part->outcome);
    pthread_mutex_unlock(&view->lock);
    return going;
}

static void read_trailer(struct request_part *part)
{
    uint8_t trailer[TRAILER_SIZE];
    const uint64_t start = span_reach(part->span) - TRAILER_SIZE;
    span_pack_trailer(part->span, trailer);
    heal_outcome_replace(&part->outcome, part->data, trailer + (part->offset - start), part->size,
                         part->offset);
}

static bool read_part(struct healed_view *view, struct job *job, enum region_kind kind,
                      struct request_part *part)
{
    if (kind == REGION_DATA)
        return read_data(view, job, part);
    if (!shift_map_read(&view->map.shifts, job, part->data, part->size, part->offset))
        return false;
    if (kind == REGION_TRAILER)
        read_trailer(part);
    return kind != REGION_PAIR || read_pair(view, job, part);
}

static void report(const struct healed_view *view, struct job *job, const char *damage)
{
    const bool heals = view->map.may_heal;
    const char *advice =
        heals ? ". Its parity heals what it can as it is read, but the archive itself needs repair"
              : "";
    if (job_problem_once(job, HARC_DAMAGED, view->map.shifts.input->name, "%s%s", damage, advice) &&
        heals)
        job->healed_reports++;
}

static void report_healed(struct healed_view *view, struct job *job, uint64_t offset)
{
    char damage[DAMAGE_TEXT_SIZE];
    pthread_mutex_lock(&view->lock);
    if (view->first_healed == UINT64_MAX)
        view->first_healed = offset;
    snprintf(damage, sizeof damage, "damaged at offset %" PRIu64, view->first_healed);
    pthread_mutex_unlock(&view->lock);
    report(view, job, damage);
}

/* Bytes that have moved are damage, whichever of them a job goes on to read. False if none has. */
static bool report_shift(const struct healed_view *view, struct job *job)
{
    const struct shift_map *shifts = &view->map.shifts;
    const uint64_t size = view->map.size;
    char damage[DAMAGE_TEXT_SIZE];
    if (shifts->list.size > 0) {
        const struct shift *first = BUFFER_ITEMS(&shifts->list, const struct shift);
        const bool missing = first->position < first->before;
        snprintf(damage, sizeof damage,
                 "damaged before offset %" PRIu64 ": %" PRIu64 " bytes are %s", first->position,
                 missing ? first->before - first->position : first->position - first->before,
                 missing ? "missing" : "extra");
    } else if (shifts->stored_size < size) {
        snprintf(damage, sizeof damage, "is truncated: %" PRIu64 " bytes are missing",
                 size - shifts->stored_size);
    } else if (shifts->stored_size > size) {
        snprintf(damage, sizeof damage, "damaged: %" PRIu64 " bytes follow the archive's end",
                 shifts->stored_size - size);
    } else {
        return false;
    }
    report(view, job, damage);
    return true;
}

static bool read_at(struct input_view *base, struct job *job, void *data, size_t size,
                    uint64_t offset)
{
    struct healed_view *view = (struct healed_view *)base;
    const bool has_reported = report_shift(view, job);
    for (size_t done = 0; done < size;) {
        struct region region;
        if (!find_region(view, job, offset + done, &region))
            return false;
        const uint64_t left = MIN(size - done, region.end - (offset + done));
        struct request_part part = {.span = &region.span,
                                    .data = (uint8_t *)data + done,
                                    .size = (size_t)MIN(left, MOST_AT_A_TIME),
                                    .offset = offset + done,
                                    .outcome = {.first_healed = UINT64_MAX}};
        if (!read_part(view, job, region.kind, &part))
            return false;
        if (part.outcome.first_healed != UINT64_MAX && !has_reported)
            report_healed(view, job, part.outcome.first_healed);
        done += part.size;
    }
    return true;
}

static void destroy(struct input_view *base)
{
    struct healed_view *view = (struct healed_view *)base;
    cache_free(&view->healers);
    span_map_free(&view->map);
    pthread_mutex_destroy(&view->lock);
    free(view);
}

bool healed_view_start(struct input *input, struct job *job, const uint64_t *id)
{
    if (input->view)
        return true;
    if (!input->seekable || job_failed(job))
        return false;
    struct healed_view *view = calloc(1, sizeof *view);
    if (!view)
        return job_no_memory(job);
    view->view = (struct input_view){input->size, read_at, destroy};
    view->first_healed = UINT64_MAX;
    pthread_mutex_init(&view->lock, NULL);
    span_healers_init(&view->healers);
    const bool usable = span_map_open(&view->map, input, job, id);
    struct input_view *none = NULL;
    if (!usable || !atomic_compare_exchange_strong(&input->view, &none, &view->view)) {
        destroy(&view->view);
        return usable;
    }
    if (input->size != view->map.size)
        input->size = view->map.size;
    (void)report_shift(view, job);
    return true;
}

const struct shift_map *healed_view_gaps(const struct input *input)
{
    const struct healed_view *view = view_of(input);
    return view && !view->map.may_heal ? &view->map.shifts : NULL;
}

bool healed_view_is_in_place(const struct input *input)
{
    const struct healed_view *view = view_of(input);
    if (!view)
        return true;
    return view->map.shifts.list.size == 0 && view->map.size <= view->map.shifts.stored_size;
}

bool healed_view_has_met_parity(const struct input *input)
{
    struct healed_view *view = view_of(input);
    pthread_mutex_lock(&view->lock);
    const bool met = view->map.spans.size > 0;
    pthread_mutex_unlock(&view->lock);
    return met;
}

bool healed_view_next_snapshot(const struct input *input, struct job *job, uint64_t offset,
                               struct span *span)
{
    struct region region;
    for (uint64_t at = offset; at < input->size; at = region.end) {
        if (!find_region(view_of(input), job, at, &region))
            return false;
        *span = region.span;
        if (region.kind == REGION_DATA && span->earlier_parity == 0 && span->start == at)
            return true;
    }
    return false;
}
