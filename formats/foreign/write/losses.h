/* What each format cannot hold: whole entries, reported one by one, and metadata, summed up. */
#ifndef FOREIGN_WRITE_LOSSES_H
#define FOREIGN_WRITE_LOSSES_H

#include "base/buffer.h"
#include "base/table.h"
#include "formats/foreign/write/settings.h"
#include "io/output.h"

enum loss {
    LOSS_XATTRS,
    LOSS_ACLS,
    LOSS_TIMES,
    LOSS_ORDER,
    /* The rest come with nearly any tree, or change no byte of a file, and are only noted. */
    LOSS_FRACTIONS,
    LOSS_OWNERS,
    LOSS_OWNER_NAMES,
    LOSS_HARD_LINKS,
    LOSS_HOLES,
    LOSS_KINDS
};

struct losses {
    const struct output *output;
    const struct settings *settings;
    uint64_t counts[LOSS_KINDS];
    struct buffer first_paths[LOSS_FRACTIONS];
    struct table names; /* Those in a 7z so far. */
};

/* False, after reporting it, if the format cannot hold the entry at all. */
bool losses_admit(const struct losses *losses, const harc_entry *entry);

/* The entry as the format can hold it. */
harc_entry losses_reduce(struct losses *losses, const harc_entry *entry);

void losses_add(struct losses *losses, enum loss loss, const char *path);
void losses_report(const struct losses *losses);
void losses_free(struct losses *losses);

#endif
