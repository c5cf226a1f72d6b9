/* What one restore sets and what it declines, and what it has learned about the destination. All
 * the threads of the restore share it. */
#ifndef DISK_RESTORE_POLICY_H
#define DISK_RESTORE_POLICY_H

#include "disk/restore/closed_dirs.h"

/* Messages that would be the same for every entry, and so are given once. */
enum one_time_message {
    MESSAGE_SET_ID,
    MESSAGE_COARSE_TIME,
    MESSAGE_UNMAPPED_OWNER,
    MESSAGE_FORBIDDEN_OWNER,
    MESSAGE_UNMAPPED_ACL,
    MESSAGE_FOREIGN_XATTR,
    ONE_TIME_MESSAGES
};

struct policy {
    struct job *job;
    uint64_t flags; /* HARC_EXTRACT_... */
    bool sets_owners;
    bool sets_permissions;
    bool is_shard; /* Other processes restore other shares into the same folders. */
    struct closed_dirs closed_dirs;

    /* Some folder may have a default ACL, which what is made in it would inherit. */
    atomic_bool may_inherit_acls;
    /* The last device that proved to keep nanoseconds, and the last to keep odd seconds. Each is
     * the device's number plus 1. */
    _Atomic uint64_t keeps_nanoseconds;
    _Atomic uint64_t keeps_odd_seconds;
    atomic_bool was_given[ONE_TIME_MESSAGES];
};

/* True for the one caller that is to give the message. */
static inline bool policy_claim_message(struct policy *policy, enum one_time_message message)
{
    return !atomic_exchange(&policy->was_given[message], true);
}

#endif
