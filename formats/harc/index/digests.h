/* A snapshot's entries as hashes, sorted by path, from its headers alone. */
#ifndef HARC_DIGESTS_H
#define HARC_DIGESTS_H

#include "formats/harc/index/index.h"

struct entry_digest {
    const char *path;
    uint64_t number;
    bool is_whole;
    uint64_t metadata;

    /* A hard link has these of its file. */
    uint64_t file_number;
    uint64_t kind;    /* Its type, its size, a symlink's text, and a device's numbers. */
    uint64_t cuts;    /* Where its pieces and holes lie in the file. */
    uint64_t hashes;  /* Of its pieces. */
    uint64_t extents; /* Where its pieces lie in the archive. */
};

/* Zeroed, it is empty. */
struct digests {
    struct entry_digest *each; /* In the order of a walk, with only the last entry of each path. */
    size_t count;
    struct buffer list;
    struct arena arena;
};

/* Only digests with the same seed can be compared. False if the job failed. */
bool digests_read(struct digests *digests, struct index *index, struct job *job, uint64_t seed);
void digests_free(struct digests *digests);

#endif
