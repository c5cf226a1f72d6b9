/* Sees every item in order just before its commit, and works out how its entry stands. */
#ifndef PIPELINE_ENTRY_STATUS_H
#define PIPELINE_ENTRY_STATUS_H

#include "base/batch.h"
#include "base/job.h"
#include "base/table.h"

/* Zeroed, it is ready. */
struct entry_status {
    /* Of the present entry. */
    enum entry_state state;
    bool ended;
    uint32_t flags;
    struct buffer mime;
    struct buffer codec;

    struct table lost; /* The faults of lost entries that a hard link may name, by path. */
};

/* Reports each lost entry once. False if the job failed. */
bool entry_status_update(struct entry_status *status, struct job *job, struct batch *batch);
void entry_status_free(struct entry_status *status);

/* Whether an updated item completes an entry. */
static inline bool item_is_whole(const struct item *item)
{
    return item->last && item->use != ITEM_SKIPPED && item->entry_state == ENTRY_INTACT;
}

#endif
