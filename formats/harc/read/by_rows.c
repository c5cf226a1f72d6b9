/* Goes through the rows of a snapshot's table, passing over the groups that cannot be wanted. */
#include "formats/harc/read/locate.h"

#include "formats/harc/read/unpack.h"

#include <stdlib.h>

struct by_rows {
    struct locator locator;
    struct reading *reading;
    const struct rows *rows;
    bool skipped;
    struct copy_window window;
};

/* The groups of version 2 lie anywhere, so its progress is that through the rows. */
static uint64_t position_after(const struct by_rows *by_rows, size_t number)
{
    const struct rows *rows = by_rows->rows;
    if (rows->each[number].end != 0)
        return rows->each[number].end;
    return (uint64_t)((double)by_rows->reading->input->size * (double)(number + 1) /
                      (double)rows->count);
}

static enum outcome next(struct locator *locator, struct batch *batch, struct located *located)
{
    struct by_rows *by_rows = (struct by_rows *)locator;
    struct reading *reading = by_rows->reading;
    const struct rows *rows = by_rows->rows;
    while (locator->group < rows->count && !job_failed(reading->job)) {
        const size_t number = (size_t)locator->group++;
        if (!bounds_admit(&rows->each[number].bounds, &reading->prefixes)) {
            by_rows->skipped = true;
        } else if (read_row_group(&reading->frames, &by_rows->window, rows, number, batch,
                                  located)) {
            batch->input_position = position_after(by_rows, number);
            located->follows_skip = by_rows->skipped;
            by_rows->skipped = false;
            return FOUND;
        }
    }
    if (reading->checks_all && rows->table_end != 0)
        check_skippable_frames(&reading->frames, rows->table_end, reading->end - TRAILER_SIZE);
    reading->entries = by_rows->skipped ? 0 : rows->entries;
    return ENDED;
}

static void destroy(struct locator *locator)
{
    struct by_rows *by_rows = (struct by_rows *)locator;
    buffer_free(&by_rows->window.bytes);
    free(by_rows);
}

struct locator *locate_by_rows(struct reading *reading, const struct rows *rows)
{
    struct by_rows *by_rows = malloc(sizeof *by_rows);
    if (!by_rows) {
        job_no_memory(reading->job);
        return NULL;
    }
    *by_rows = (struct by_rows){.locator = {.next = next, .destroy = destroy},
                                .reading = reading,
                                .rows = rows,
                                .window = copy_window_over(rows)};
    return &by_rows->locator;
}
