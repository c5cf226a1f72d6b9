/* Checks the encryption and the parity that a writer is asked for, and keeps an archive from those
 * who may not read its entries. */
#ifndef API_PROTECTION_H
#define API_PROTECTION_H

#include "base/job.h"
#include "disk/target.h"
#include "io/input.h"
#include "pipeline/pipeline.h"

/* Fails the job if the archive `name` cannot have them. `format` is NULL for harc's own. */
bool check_protection(struct job *job, const char *name, const char *format,
                      const harc_write_options *options);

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
