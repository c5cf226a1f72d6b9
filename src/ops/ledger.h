/* Sees every item in order just before its commit, and settles how its entry stands. */
#ifndef OPS_LEDGER_H
#define OPS_LEDGER_H

#include "base/batch.h"
#include "base/job.h"
#include "base/table.h"

/* Zeroed, it is ready. */
struct ledger {
    /* Of the present entry. */
    enum entry_state state;
    bool ended;
    uint32_t flags;
    struct buffer mime;
    struct buffer codec;

    struct table lost; /* The faults of lost entries that a hard link may name, by path. */
};

/* Reports each lost entry once. False if the job failed. */
bool ledger_settle(struct ledger *ledger, struct job *job, struct batch *batch);
void ledger_free(struct ledger *ledger);

/* Whether a settled item completes an entry. */
static inline bool item_is_whole(const struct item *item)
{
    return item->last && item->use != ITEM_SKIPPED && item->entry_state == ENTRY_INTACT;
}

#endif
