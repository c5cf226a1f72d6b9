/* The first orphan of each target becomes that entry, and the others become links to it. */
#include "ops/unselected_link_targets.h"

#include "ops/queue.h"

#include <string.h>

enum {
    MOST_PREFIXES = 256, /* With more targets, narrowing the search costs more than it saves. */
    MOST_READINGS = 8    /* Each step in a chain of links to links takes one. */
};

struct adoption {
    struct filter filter;
    struct selector *selector;
    struct orphan *orphans;
    size_t count;
    struct table firsts; /* The place of each target's first orphan, from 1. */
    struct table sought; /* The targets of the present reading. */
};

static struct orphan *first_orphan(const struct adoption *adoption, uint64_t target)
{
    const uint64_t place = table_get(&adoption->firsts, &target, sizeof target);
    return place ? &adoption->orphans[place - 1] : NULL;
}

static void adopt(const struct adoption *adoption, struct orphan *orphan, struct item *item)
{
    orphan->adopted = true;
    item->entry.path = orphan->entry.path;
    item->linkable = true;
    if (item->state == ITEM_WITHDRAWN)
        item_lose(item, HARC_CHANGED, "lost: it is a hard link to a file that is lost");
    selector_weigh(adoption->selector, item);
}

static void apply(struct filter *filter, struct batch *batch)
{
    const struct adoption *adoption = (struct adoption *)filter;
    struct selector *selector = adoption->selector;
    for (size_t at = 0; at < batch->count && !job_failed(selector->job); at++) {
        struct item *item = &batch->items[at];
        struct orphan *orphan = first_orphan(adoption, item->number);
        if (!orphan || !table_get(&adoption->sought, &item->number, sizeof item->number) ||
            item->entry.type == HARC_DIRECTORY || strcmp(orphan->entry.link, item->entry.path) != 0)
            item->use = ITEM_SKIPPED;
        if (!orphan || item->use == ITEM_SKIPPED)
            continue;
        if (item->entry.type != HARC_HARDLINK) {
            adopt(adoption, orphan, item);
            continue;
        }
        item->use = ITEM_SKIPPED;
        orphan->onward_target = item->link_number;
        if (!(orphan->onward_link = arena_string(&selector->arena, item->entry.link)))
            job_no_memory(selector->job);
    }
}

/* Reads the targets that have not been looked for. False if there are none. */
static bool read_targets(struct adoption *adoption, harc_reader *reader, struct flow flow)
{
    const char *prefixes[MOST_PREFIXES];
    size_t count = 0;
    table_free(&adoption->sought);
    for (size_t at = 0; at < adoption->count; at++) {
        const struct orphan *orphan = &adoption->orphans[at];
        if (first_orphan(adoption, orphan->target))
            continue;
        if (!table_set(&adoption->firsts, &orphan->target, sizeof orphan->target, at + 1) ||
            !table_set(&adoption->sought, &orphan->target, sizeof orphan->target, 1))
            return job_no_memory(flow.job);
        if (count < MOST_PREFIXES)
            prefixes[count] = orphan->entry.link;
        count++;
    }
    if (count == 0)
        return false;
    const struct request request = {true, prefixes, count <= MOST_PREFIXES ? count : 0};
    flow.filter = &adoption->filter;
    flow.input_size = 0;
    pipeline_run(&flow, reader_source(reader, flow.job, &request));
    return !job_failed(flow.job);
}

/* Where a target proved to be a hard link, its orphans take that one's target instead. */
static bool follow_links(struct adoption *adoption)
{
    for (size_t at = adoption->count; at-- > 0;) {
        struct orphan *orphan = &adoption->orphans[at];
        const struct orphan *first = first_orphan(adoption, orphan->target);
        if (!first || !first->onward_link)
            continue;
        if (orphan == first &&
            !table_set(&adoption->firsts, &orphan->target, sizeof orphan->target, 0))
            return job_no_memory(adoption->selector->job);
        orphan->target = first->onward_target;
        orphan->entry.link = first->onward_link;
        orphan->onward_link = NULL;
    }
    return true;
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
                        "is a hard link to %s, whose content was not found in the archive",
                        link.link);
        } else if (orphan != first) {
            link.link = first->entry.path;
            queue_add(&queue, &link, NULL);
        }
    }
    flow.filter = NULL;
    pipeline_run(&flow, &queue.source);
}

static size_t drop_superseded(struct orphan *orphans, size_t count)
{
    size_t kept = 0;
    for (size_t at = 0; at < count; at++)
        if (!orphans[at].superseded)
            orphans[kept++] = orphans[at];
    return kept;
}

void read_unselected_link_targets(struct selector *selector, harc_reader *reader,
                                  const struct flow *flow)
{
    struct adoption adoption = {.filter = {apply},
                                .selector = selector,
                                .orphans = BUFFER_ITEMS(&selector->orphans, struct orphan)};
    adoption.count =
        drop_superseded(adoption.orphans, BUFFER_COUNT(&selector->orphans, struct orphan));
    if (adoption.count == 0 || job_failed(flow->job))
        return;
    if (reader_can_repeat(reader)) {
        for (int reading = 0; reading < MOST_READINGS; reading++)
            if (!read_targets(&adoption, reader, *flow) || !follow_links(&adoption))
                break;
        link_others(&adoption, *flow);
        table_free(&adoption.firsts);
        table_free(&adoption.sought);
        return;
    }
    for (size_t at = 0; at < adoption.count; at++)
        job_problem(flow->job, HARC_UNSUPPORTED, adoption.orphans[at].entry.path,
                    "is a hard link to %s, whose content a pipe cannot give again: ask for that "
                    "name too, or read the archive from a file",
                    adoption.orphans[at].entry.link);
}
