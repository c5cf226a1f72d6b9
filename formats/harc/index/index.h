/* The index of one snapshot: finds an entry by its path, and the piece at an offset in a file, in
 * logarithmic time. Any thread may use it. It reports damage, but not what that costs. */
#ifndef HARC_INDEX_H
#define HARC_INDEX_H

#include "formats/harc/index/located.h"
#include "formats/harc/index/rows.h"
#include "formats/harc/read.h"
#include "formats/harc/store/block_store.h"

struct index {
    struct archive *archive;
    struct block_store *store;
    struct snapshot snapshot;
    struct rows rows;
    /* For each row, the row with the greatest path up to it, and with the least from it on. */
    size_t *greatest_so_far;
    size_t *least_from_here;
    struct cache groups;
    struct cache pieces;
    atomic_bool has_lost_group; /* Then a path that is not found may yet have been there. */
};

/* The store may serve several indexes. NULL if the job failed. */
struct index *index_open(struct block_store *store, struct job *job,
                         const struct snapshot *snapshot, size_t header_memory);

/* A group's entries, without content. Record n is that of item n. */
struct indexed_group {
    struct cache_entry entry;
    struct batch batch; /* Empty if the group is lost. */
    struct located located;
    struct table places; /* By path, of its last record, from 1. Empty if there are few. */
};

/* Holds the group of a row. NULL if the job failed. */
struct indexed_group *index_get_group(struct index *index, struct job *job, size_t row);

/* A group that is no longer needed leaves the cache in time. NULL is fine. */
void index_release_group(struct index *index, struct indexed_group *group);

/* A record, and the group that holds it. With `group` NULL it stands for none. */
struct held_record {
    struct indexed_group *group;
    size_t row;
    const struct record *record;
};

/* Each of these three gives a record whose group the caller must release. */

/* The record that ends the last entry that has the path. Its item has the file's true size. */
struct held_record index_find(struct index *index, struct job *job, const char *path);

/* The record that ends the entry with this number. */
struct held_record index_find_number(struct index *index, struct job *job, uint64_t number);

/* The record of the piece that covers `offset`, of the file whose last record is `last`. None if
 * that piece is lost, or the offset is past the end. */
struct held_record index_find_piece(struct index *index, struct job *job,
                                    const struct held_record *last, uint64_t offset);

/* False stops the visit. */
typedef bool piece_visitor(void *context, const struct held_record *piece);

/* Shows each record of the file whose last one is `last`, in order. False if one is lost, or if the
 * visit was stopped. */
bool index_visit_pieces(struct index *index, struct job *job, const struct held_record *last,
                        piece_visitor *visit, void *context);

/* Follows hard links to the entry that has the content, and releases `record`. */
struct held_record index_follow_links(struct index *index, struct job *job,
                                      struct held_record record);

/* In `pieces`: the checked bytes of a piece, without its holes. */
struct indexed_piece {
    struct cache_entry entry;
    struct block_result result; /* BLOCK_WHOLE or BLOCK_LOST. */
    struct buffer bytes;
};

#endif
