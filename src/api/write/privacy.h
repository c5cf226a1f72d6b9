/* Keeps an archive that is written from those who may not read its entries. */
#ifndef API_PRIVACY_H
#define API_PRIVACY_H

#include "disk/target.h"
#include "io/input.h"
#include "pipeline/pipeline.h"

/* Its filter is a flow's inspector. */
struct privacy {
    struct filter filter;
    struct target *target;
    bool entries_are_whole; /* They have their true owners and ACLs. */
};

void privacy_init(struct privacy *privacy, struct target *target);

/* For an archive that is copied to `target`. The copy is no more readable than its file, and one
 * that may be decrypted is private. */
void privacy_of_copy(struct target *target, const struct input *from, uint64_t write_flags);

#endif
