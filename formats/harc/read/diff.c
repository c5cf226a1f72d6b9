/* Tells what differs between two snapshots. */
#include "formats/harc/index/container.h"

#include "base/hash.h"
#include "formats/harc/index/digests.h"

#include <inttypes.h>

struct diff_listener {
    struct job *job;
    harc_change_visitor visit;
    void *context;
};

static void tell(void *context, const struct entry_digest *older, struct entry_digest *newer,
                 harc_change change)
{
    const struct diff_listener *listener = context;
    if (change)
        job_tell_change(listener->job, listener->visit, listener->context,
                        newer ? newer->path : older->path, change);
}

static bool find_before(struct history *history, struct job *job, const struct snapshot *newer,
                        struct snapshot *older)
{
    if (!history_complete(history, job))
        return false;
    for (size_t back = 0; back < history_known(history); back++) {
        *older = *history_at(history, back);
        if (older->number < newer->number)
            return true;
    }
    return job_fail(job, HARC_NOT_FOUND, history->archive->input->name,
                    "has no snapshot before number %" PRIu64 " to compare it with", newer->number);
}

void container_diff(struct container *container, struct job *job, int64_t older, int64_t newer,
                    harc_change_visitor visit, void *context)
{
    enum { OLDER, NEWER };
    struct history *history = &container->history;
    struct snapshot snapshots[2];
    if (!history_find(history, job, newer, &snapshots[NEWER]))
        return;
    const bool has_older = older == 0
                               ? find_before(history, job, &snapshots[NEWER], &snapshots[OLDER])
                               : history_find(history, job, older, &snapshots[OLDER]);
    if (!has_older)
        return;
    const struct digest_scope all = {.seed = random_seed()};
    struct digests digests[2] = {0};
    for (size_t side = OLDER; side <= NEWER && !job_failed(job); side++)
        if (digests_open(&digests[side], &container->store, job, &snapshots[side]))
            digests_read(&digests[side], job, &all);
    digests_compare(job, &digests[OLDER], &digests[NEWER], tell,
                    &(struct diff_listener){job, visit, context});
    for (size_t side = OLDER; side <= NEWER; side++)
        digests_free(&digests[side]);
}
