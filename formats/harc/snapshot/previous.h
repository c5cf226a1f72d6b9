/* The snapshot that a new one starts from: what it has under a path, and what of it is replaced.
 * One thread at a time may use each half. */
#ifndef HARC_PREVIOUS_H
#define HARC_PREVIOUS_H

#include "formats/harc/read/index.h"

struct previous {
    struct index *index;
    bool is_from_the_past; /* Its time is known, and the clock has not gone back since. */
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

/* The paths that a new snapshot replaces. Zeroed, it has none. */
struct replaced_paths {
    struct table reaches;
    bool has_everything;
};

enum reach {
    REACH_ENTRY = 1,
    REACH_TREE = 2,         /* All beneath it too. */
    REACH_UNLESS_FOLDER = 4 /* Something beneath it is added, so it can stay only as a folder. */
};

/* False if memory runs out. */
bool replaced_paths_add(struct replaced_paths *paths, const char *path, enum reach reach);

bool replaced_paths_have(const struct replaced_paths *paths, const harc_entry *entry);
bool replaced_paths_cover(const struct replaced_paths *paths, const struct bounds *bounds);

#endif
