/* Entries put aside with their content, to be written later or again. */
#ifndef FOREIGN_WRITE_STASH_H
#define FOREIGN_WRITE_STASH_H

#include "formats/foreign/write/writer.h"
#include "io/spool.h"

struct stashed {
    harc_entry entry;
    uint64_t data_at;  /* In the spool. */
    size_t zip_member; /* Its number in the zip, if its content is read back from there. */
    size_t first_hole;
    size_t hole_count;
    size_t next_name; /* The number of another stashed entry that is a hard link to it, or 0. */
    bool withdrawn;
    bool superseded; /* A later entry has its path. */
};

/* Zeroed, it is empty. Its functions fail the job when they return false. */
struct stash {
    struct buffer entries;
    struct buffer holes;
    struct arena arena;
    struct spool spool;
    bool is_private; /* The output is encrypted, so what came encrypted stays off the disk. */
};

/* Entries are numbered from 1, so this is also the newest one's number. */
size_t stash_count(const struct stash *stash);

/* Valid until the next entry is added. */
struct stashed *stash_get(const struct stash *stash, size_t number);

bool stash_add(struct stash *stash, struct job *job, const harc_entry *entry);

/* Adds a piece to the newest entry's content. */
bool stash_fill(struct stash *stash, struct job *job, const struct batch *batch,
                const struct item *item);

/* Writes a whole member, with the content of `stashed` unless the member's size is 0. */
bool stash_write(const struct stash *stash, const struct stashed *stashed,
                 struct foreign_writer *writer, struct output_member member);

/* Leaves it empty. */
void stash_free(struct stash *stash);

#endif
