/* Follows entries and pieces from group to group. */
#include "formats/harc/read/sequence.h"

#include <inttypes.h>
#include <string.h>

static void report_lost(const struct reading *reading, struct batch *batch, uint64_t first,
                        uint64_t last)
{
    batch->follows_loss = true;
    job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                "damaged: entries %" PRIu64 " to %" PRIu64 " are lost, and so are their names",
                first, last);
}

/* Puts a lost last piece for the open file at the front of the batch. */
static bool close_open(struct sequence *sequence, const struct reading *reading,
                       struct batch *batch)
{
    if (!sequence->open || sequence->unwanted)
        return true;
    struct item end = {.entry = sequence->item.entry,
                       .number = sequence->number,
                       .linkable = sequence->item.linkable,
                       .offset = sequence->offset,
                       .last = true};
    item_lose(&end, HARC_DAMAGED, "lost: its end is missing from the archive");
    if (!entry_detach(&end.entry, &batch->arena))
        return job_no_memory(reading->job);
    if (!batch_add(batch, &end.entry))
        return job_no_memory(reading->job);
    memmove(batch->items + 1, batch->items, (batch->count - 1) * sizeof end);
    batch->items[0] = end;
    return true;
}

/* The other groups of such a file may be passed over. */
static bool is_unwanted(const struct reading *reading, const struct item *item)
{
    struct bounds bounds = {0};
    bounds_add(&bounds, item->entry.path);
    return !bounds_admit(&bounds, &reading->prefixes);
}

static void drop_first(struct batch *batch)
{
    memmove(batch->items, batch->items + 1, --batch->count * sizeof *batch->items);
}

static bool continues(const struct sequence *sequence, const struct item *item)
{
    return !item->first && item->number == sequence->number &&
           (!sequence->open || strcmp(item->entry.path, sequence->item.entry.path) == 0);
}

/* Takes note of the group's last item. */
static bool remember(struct sequence *sequence, const struct reading *reading,
                     const struct item *item, bool fresh)
{
    sequence->number = item->number;
    sequence->open = !item->last;
    sequence->unwanted = sequence->open && is_unwanted(reading, item);
    sequence->offset = item->offset + item->span;
    if (!sequence->open || !fresh)
        return true;
    arena_free(&sequence->arena);
    sequence->item = *item;
    if (!entry_detach(&sequence->item.entry, &sequence->arena))
        return job_no_memory(reading->job);
    return true;
}

bool sequence_group(struct sequence *sequence, const struct reading *reading, struct batch *batch,
                    bool follows_skip)
{
    struct item *head = &batch->items[0];
    const struct item tail = batch->items[batch->count - 1];
    const bool continuing = continues(sequence, head);
    const bool fresh = !continuing || batch->count > 1;
    if (!continuing && head->number <= sequence->number) {
        job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                    "damaged: a group repeats entry %" PRIu64 ", and is left out", head->number);
        batch->count = 0;
        return true;
    }
    if (head->number > sequence->number + 1 && !follows_skip)
        report_lost(reading, batch, sequence->number + 1, head->number - 1);

    /* A file that shrank while it was read ends before its last record. */
    const bool head_dropped = continuing ? !sequence->open || sequence->unwanted
                                         : !head->first && is_unwanted(reading, head);
    if (head_dropped) {
        drop_first(batch);
    } else if (!head->first && head->state == ITEM_SOUND &&
               (!continuing || head->offset != sequence->offset)) {
        item_lose(head, HARC_DAMAGED, "lost: a piece of it is missing from the archive");
    }
    if (!continuing && !head_dropped)
        head->first = true;
    if (!continuing && !close_open(sequence, reading, batch))
        return false;
    if (!fresh && !sequence->open)
        return true;
    if (!remember(sequence, reading, &tail, fresh))
        return false;
    if (sequence->unwanted && batch->count > 0 &&
        batch->items[batch->count - 1].number == tail.number)
        batch->count--;
    return true;
}

void sequence_end(struct sequence *sequence, const struct reading *reading, struct batch *batch)
{
    if (!close_open(sequence, reading, batch) || reading->entries == 0)
        return;
    if (reading->entries > sequence->number)
        report_lost(reading, batch, sequence->number + 1, reading->entries);
    else if (reading->entries < sequence->number)
        job_problem(reading->job, HARC_DAMAGED, reading->input->name,
                    "damaged: it has more entries than its trailer counts");
}
