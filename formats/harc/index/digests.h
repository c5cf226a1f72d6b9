/* A snapshot's entries as hashes, sorted by path, from its headers alone. */
#ifndef HARC_DIGESTS_H
#define HARC_DIGESTS_H

#include "formats/harc/index/index.h"

struct entry_digest {
    uint64_t number; /* First, for compare_first_members(). */
    const char *path;
    bool is_whole;
    uint64_t metadata;
    int64_t mtime;
    uint32_t mtime_nsec;
    size_t version; /* For the use of a digest_visitor. */

    /* A hard link has these of its file. */
    uint64_t file_number;
    harc_type type;
    uint64_t size;
    uint64_t kind;    /* Its type, its size, a symlink's text, and a device's numbers. */
    uint64_t cuts;    /* Where its pieces and holes lie in the file. */
    uint64_t hashes;  /* Of its pieces. */
    uint64_t extents; /* Where its pieces lie in the archive. */
};

/* Zeroed, it is empty. */
struct digests {
    struct entry_digest *each; /* In the order of a walk, with only the last entry of each path. */
    size_t count;
    struct index *index;
    bool links_outside; /* A hard link names an entry that is not among them. */
    struct buffer list;
    struct arena arena;
};

/* Zeroed but for the seed, it is all of a snapshot. */
struct digest_scope {
    const struct request *request;
    struct prefixes prefixes; /* Of that request. */
    uint64_t seed; /* Nobody can make two entries hash alike under one that they do not know. */
};

/* The first reads the snapshot's table, and the second its entries. False if the job failed. */
bool digests_open(struct digests *digests, struct block_store *store, struct job *job,
                  const struct snapshot *snapshot);
bool digests_read(struct digests *digests, struct job *job, const struct digest_scope *scope);

void digests_free(struct digests *digests);

/* One of the two is NULL if its snapshot lacks the path. `change` is 0 if there is none. */
typedef void digest_visitor(void *context, const struct entry_digest *older,
                            struct entry_digest *newer, harc_change change);

/* For digests of one scope. It shows each path, in the order of a walk. */
void digests_compare(struct job *job, const struct digests *older, struct digests *newer,
                     digest_visitor *visit, void *context);

#endif
