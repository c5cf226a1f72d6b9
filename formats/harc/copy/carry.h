/* Takes the entries of a snapshot from its iterator, and gives the records of those that stay. A
 * hard link that stays while its file goes becomes that file. */
#ifndef HARC_CARRY_H
#define HARC_CARRY_H

#include "base/table.h"
#include "formats/harc/index/entry_iterator.h"

/* The records of the files that a snapshot's hard links may name, to be found in any order. Zeroed,
 * it is ready. It reads the snapshot when it is first asked. */
struct link_targets {
    struct job *job;
    struct buffer packed; /* Each piece as a group of its own, which takes some 100 bytes. */
    struct table places;  /* In those, from 1, by the file's number. */
    struct cursor next;
    struct batch batch;
};

enum entry_fate {
    FATE_STAYS,
    FATE_GOES,
    FATE_LOST /* It goes, and so do the hard links to it. */
};

struct carry {
    /* Set these, and zero the rest. */
    struct entry_iterator entries;
    /* It is asked once for each entry, in order, with its first item. */
    enum entry_fate (*fate_of)(void *context, const struct item *item);
    void *context;

    const struct record *waiting; /* It was read, but comes after the path that was asked for. */
    enum entry_fate fate;         /* Of the entry whose pieces are being read. */
    struct table linkables;       /* By number: the fate, and the number of the file. */
    struct link_targets targets;
    struct table new_names; /* By the number of a file that went: a pointer to its name now. */
    struct arena arena;
    const char *moving_to; /* The new name of a file whose pieces are being given, or NULL. */
    struct record record;
    struct item item;
};

/* The next record that stays, which lasts until the next call. NULL if the job failed, at the end,
 * or if the next entry does not come before `before` in a walk. That may be NULL. */
const struct record *carry_next(struct carry *carry, const char *before);

void carry_free(struct carry *carry);

#endif
