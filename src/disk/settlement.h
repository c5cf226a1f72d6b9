/* The metadata of restored folders, put off until nothing more is made in them. */
#ifndef DISK_SETTLEMENT_H
#define DISK_SETTLEMENT_H

#include "base/spool.h"
#include "disk/attributes.h"

/* Zeroed, it is empty. */
struct settlement {
    struct buffer pending; /* Where each folder's metadata is in the spool. */
    struct spool spool;
};

/* *ticket is 0 for a new folder, or what an earlier call gave for it: the later entry wins. Xattrs
 * are not kept. False once it has failed the job. */
bool settlement_add(struct settlement *settlement, struct job *job, const harc_entry *entry,
                    struct owner owner, uint64_t *ticket);

/* For a folder that is gone. 0 is fine. */
void settlement_cancel(struct settlement *settlement, uint64_t ticket);

/* Sets it all, on the workers, and leaves the settlement empty. */
void settlement_run(struct settlement *settlement, struct policy *policy, struct cursors *workers);

void settlement_free(struct settlement *settlement);

#endif
