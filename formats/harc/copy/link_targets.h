/* The records of the files that a snapshot's hard links may name, to be found in any order. */
#ifndef HARC_LINK_TARGETS_H
#define HARC_LINK_TARGETS_H

#include "base/table.h"
#include "formats/harc/index/entry_iterator.h"

/* Zeroed, it is ready. It reads the snapshot when it is first asked. */
struct link_targets {
    struct job *job;
    struct buffer packed; /* Each piece as a group of its own, which takes some 100 bytes. */
    struct table places;  /* In those, from 1, by the file's number. */
    struct cursor next;
    struct batch batch;
};

/* These give a record that lasts until the next call, or NULL if the job failed. */

/* The first piece of a whole file of the snapshot that `entries` goes through. */
const struct record *link_targets_find(struct link_targets *targets,
                                       const struct entry_iterator *entries, uint64_t number);

const struct record *link_targets_next_piece(struct link_targets *targets);

void link_targets_free(struct link_targets *targets);

#endif
