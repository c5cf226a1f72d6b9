/* The first deferred link to each target becomes that entry, and the others become links to it. */
#include "api/read/transfer.h"

#include "pipeline/queue.h"

#include <string.h>

enum {
    MOST_PREFIXES = 256, /* With more targets, narrowing the search costs more than it saves. */
    MOST_READINGS = 8    /* Each step in a chain of links to links takes one. */
};

struct target_search {
    struct filter filter;
    struct selector *selector;
    struct deferred_link *deferred_links;
    size_t count;
    struct table firsts; /* The place of each target's first deferred link, from 1. */
    struct table sought; /* The targets of the present reading. */
    struct table sought_paths;
};

static struct deferred_link *first_link_to(const struct target_search *search, uint64_t target)
{
    const uint64_t place = table_get(&search->firsts, &target, sizeof target);
    return place ? &search->deferred_links[place - 1] : NULL;
}

static void rename_target(const struct target_search *search, struct deferred_link *deferred,
                          struct item *item)
{
    deferred->has_content = true;
    item->entry.path = deferred->entry.path;
    item->spelled_path = deferred->entry.path;
    item->linkable = true;
    if (item->state == ITEM_WITHDRAWN)
        item_lose(item, HARC_CHANGED, "lost: it is a hard link to a file that is lost");
    selector_count_size(search->selector, item);
}

static void apply(struct filter *filter, struct batch *batch)
{
    const struct target_search *search = (struct target_search *)filter;
    struct selector *selector = search->selector;
    for (size_t at = 0; at < batch->count && !job_failed(selector->job); at++) {
        struct item *item = &batch->items[at];
        struct deferred_link *deferred = first_link_to(search, item->number);
        if (!deferred || !table_get(&search->sought, &item->number, sizeof item->number) ||
            item->entry.type == HARC_DIRECTORY ||
            strcmp(deferred->entry.link, item->entry.path) != 0)
            item->use = ITEM_SKIPPED;
        if (!deferred || item->use == ITEM_SKIPPED)
            continue;
        if (item->entry.type != HARC_HARDLINK) {
            rename_target(search, deferred, item);
            continue;
        }
        item->use = ITEM_SKIPPED;
        deferred->onward_target = item->link_number;
        deferred->onward_link = arena_string(&selector->arena, item->entry.link);
        if (!deferred->onward_link)
            job_no_memory(selector->job);
    }
}

static bool is_sought(void *context, const char *path)
{
    const struct target_search *search = context;
    return table_get(&search->sought_paths, path, strlen(path)) != 0;
}

/* Reads the targets that have not been looked for. False if there are none. */
static bool read_targets(struct target_search *search, struct reader_call *call, struct flow flow)
{
    const char *prefixes[MOST_PREFIXES];
    size_t count = 0;
    table_free(&search->sought);
    table_free(&search->sought_paths);
    for (size_t at = 0; at < search->count; at++) {
        const struct deferred_link *deferred = &search->deferred_links[at];
        if (first_link_to(search, deferred->target))
            continue;
        if (!table_set(&search->firsts, &deferred->target, sizeof deferred->target, at + 1))
            return job_no_memory(flow.job);
        if (!table_set(&search->sought, &deferred->target, sizeof deferred->target, 1))
            return job_no_memory(flow.job);
        if (!table_set(&search->sought_paths, deferred->entry.link, strlen(deferred->entry.link),
                       1))
            return job_no_memory(flow.job);
        if (count < MOST_PREFIXES)
            prefixes[count] = deferred->entry.link;
        count++;
    }
    if (count == 0)
        return false;
    const struct request request = {.wants = is_sought,
                                    .wants_context = search,
                                    .content = true,
                                    .prefixes = prefixes,
                                    .prefix_count = count <= MOST_PREFIXES ? count : 0};
    flow.filter = &search->filter;
    flow.input_size = 0;
    pipeline_run(&flow, reader_source(call, &request));
    return !job_failed(flow.job);
}

/* Where a target proved to be a hard link, the links to it take that one's target instead. */
static bool follow_links(struct target_search *search)
{
    for (size_t at = search->count; at-- > 0;) {
        struct deferred_link *deferred = &search->deferred_links[at];
        const struct deferred_link *first = first_link_to(search, deferred->target);
        if (!first || !first->onward_link)
            continue;
        if (deferred == first &&
            !table_set(&search->firsts, &deferred->target, sizeof deferred->target, 0))
            return job_no_memory(search->selector->job);
        deferred->target = first->onward_target;
        deferred->entry.link = first->onward_link;
        deferred->onward_link = NULL;
    }
    return true;
}

static void link_others(const struct target_search *search, struct flow flow)
{
    struct queue queue;
    queue_init(&queue, flow.job);
    for (size_t at = 0; at < search->count && !job_failed(flow.job); at++) {
        const struct deferred_link *deferred = &search->deferred_links[at];
        const struct deferred_link *first = first_link_to(search, deferred->target);
        harc_entry link = deferred->entry;
        if (!first || !first->has_content) {
            job_problem(flow.job, HARC_NOT_FOUND, link.path,
                        "is a hard link to %s, whose content was not found in the archive",
                        link.link);
        } else if (deferred != first) {
            link.link = first->entry.path;
            queue_add(&queue, &link, NULL);
        }
    }
    flow.filter = NULL;
    pipeline_run(&flow, &queue.source);
}

static size_t drop_superseded(struct deferred_link *deferred_links, size_t count)
{
    size_t kept = 0;
    for (size_t at = 0; at < count; at++)
        if (!deferred_links[at].superseded)
            deferred_links[kept++] = deferred_links[at];
    return kept;
}

void read_unselected_link_targets(struct selector *selector, struct reader_call *call,
                                  const struct flow *flow)
{
    struct target_search search = {
        .filter = {apply},
        .selector = selector,
        .deferred_links = BUFFER_ITEMS(&selector->deferred_links, struct deferred_link)};
    search.count = drop_superseded(search.deferred_links,
                                   BUFFER_COUNT(&selector->deferred_links, struct deferred_link));
    if (search.count == 0 || job_failed(flow->job))
        return;
    if (reader_can_repeat(call->reader)) {
        for (int reading = 0; reading < MOST_READINGS; reading++)
            if (!read_targets(&search, call, *flow) || !follow_links(&search))
                break;
        link_others(&search, *flow);
        table_free(&search.firsts);
        table_free(&search.sought);
        table_free(&search.sought_paths);
        return;
    }
    for (size_t at = 0; at < search.count; at++)
        job_problem(flow->job, HARC_UNSUPPORTED, search.deferred_links[at].entry.path,
                    "is a hard link to %s, whose content a pipe cannot give again: ask for that "
                    "name too, or read the archive from a file",
                    search.deferred_links[at].entry.link);
}
