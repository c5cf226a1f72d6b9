/* The snapshot that a new one starts from: what it has under a path. One thread at a time may use
 * it. */
#ifndef HARC_PREVIOUS_H
#define HARC_PREVIOUS_H

#include "formats/harc/index/index.h"

struct previous {
    struct job *job;
    struct index *index;
    bool has_usable_time; /* Its time is known, and the clock has not gone back since. */
    struct held_record last_found;
};

/* The last record of an entry that has the path, which stays held until the next call. */
struct held_record previous_find(struct previous *previous, const char *path);

/* Whether any later change to the file would show in its ctime. One within the same tick of the
 * file system's clock would not, so the ctime must lie well before the snapshot's start. */
bool previous_trusts(const struct previous *previous, const struct file_identity *identity);

/* The record that the snapshot has of a file on disk, if the file cannot have changed since. */
const struct record *previous_find_unchanged(struct previous *previous, const harc_entry *entry,
                                             const struct file_identity *identity);

void previous_free(struct previous *previous);

#endif
