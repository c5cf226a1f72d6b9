/* The first orphan of each target becomes that entry, and the others become links to it. */
#include "ops/orphans.h"

#include "ops/queue.h"

#include <string.h>

/* With more targets than this, narrowing the search costs more than it saves. */
enum { MOST_PREFIXES = 256 };

struct adoption {
    struct filter filter;
    struct selector *selector;
    struct orphan *orphans;
    size_t count;
    struct table firsts; /* The place of each target's first orphan, from 1. */
};

static struct orphan *first_orphan(const struct adoption *adoption, uint64_t target)
{
    const uint64_t place = table_get(&adoption->firsts, &target, sizeof target);
    return place ? &adoption->orphans[place - 1] : NULL;
}

static void apply(struct filter *filter, struct batch *batch)
{
    const struct adoption *adoption = (struct adoption *)filter;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        struct orphan *orphan = first_orphan(adoption, item->number);
        item->skip |= !orphan || item->entry.type == HARC_HARDLINK ||
                      item->entry.type == HARC_DIRECTORY ||
                      strcmp(orphan->entry.link, item->entry.path) != 0;
        if (!orphan || item->skip)
            continue;
        orphan->adopted = true;
        item->entry.path = orphan->entry.path;
        item->linkable = true;
        if (item_is_withdrawn(item))
            item->cause = "lost: it is a hard link to a file that is lost";
        if (!selector_weigh(adoption->selector, item))
            return;
    }
}

static void read_targets(struct adoption *adoption, harc_reader *reader, struct flow flow)
{
    const char *prefixes[MOST_PREFIXES];
    size_t count = 0;
    for (size_t at = 0; at < adoption->count; at++) {
        const struct orphan *orphan = &adoption->orphans[at];
        if (first_orphan(adoption, orphan->target))
            continue;
        if (!table_set(&adoption->firsts, &orphan->target, sizeof orphan->target, at + 1)) {
            job_no_memory(flow.job);
            return;
        }
        if (count < MOST_PREFIXES)
            prefixes[count] = orphan->entry.link;
        count++;
    }
    const struct request request = {true, prefixes, count <= MOST_PREFIXES ? count : 0};
    flow.filter = &adoption->filter;
    flow.input_size = 0;
    pipeline_run(&flow, reader_source(reader, flow.job, &request));
}

static void link_others(const struct adoption *adoption, struct flow flow)
{
    struct queue queue;
    queue_init(&queue, flow.job);
    for (size_t at = 0; at < adoption->count && !job_failed(flow.job); at++) {
        const struct orphan *orphan = &adoption->orphans[at];
        const struct orphan *first = first_orphan(adoption, orphan->target);
        harc_entry link = orphan->entry;
        if (!first || !first->adopted) {
            job_problem(flow.job, HARC_NOT_FOUND, link.path,
                        "is a hard link to %s, which is not in the archive", link.link);
        } else if (orphan != first) {
            link.link = first->entry.path;
            queue_add(&queue, &link, NULL);
        }
    }
    flow.filter = NULL;
    pipeline_run(&flow, &queue.source);
}

void orphans_adopt(struct selector *selector, harc_reader *reader, const struct flow *flow)
{
    struct adoption adoption = {.filter = {apply},
                                .selector = selector,
                                .orphans = BUFFER_ITEMS(&selector->orphans, struct orphan),
                                .count = BUFFER_COUNT(&selector->orphans, struct orphan)};
    if (adoption.count == 0 || job_failed(flow->job))
        return;
    if (reader_can_repeat(reader)) {
        read_targets(&adoption, reader, *flow);
        link_others(&adoption, *flow);
        table_free(&adoption.firsts);
        return;
    }
    for (size_t at = 0; at < adoption.count; at++)
        job_problem(flow->job, HARC_UNSUPPORTED, adoption.orphans[at].entry.path,
                    "is a hard link to %s, whose content a pipe cannot give again: ask for that "
                    "name too, or read the archive from a file",
                    adoption.orphans[at].entry.link);
}
