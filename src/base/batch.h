/* A batch is the unit of work that passes from a source to a sink: some entries and a few MiB of
 * their content. */
#ifndef BASE_BATCH_H
#define BASE_BATCH_H

#include "base/buffer.h"
#include "base/entry.h"
#include "base/omissions.h"

enum {
    USUAL_BLOCK = 4 << 20,
    LARGEST_BLOCK = 64 << 20,
    /* What batch_data_limit() and batch_item_limit() give for the usual block size. */
    BATCH_DATA_MAX = 5 << 20,
    BATCH_ITEMS = 2048,
    MOST_BATCH_ITEMS = 4096,
    BATCH_METADATA = 1 << 20,
    PIECE_HOLES = 1 << 16
};

struct hole {
    uint64_t offset; /* In the file. */
    uint64_t length;
};

/* What the source can give of an item. */
enum item_state {
    ITEM_SOUND,
    ITEM_LOST,          /* Its content is missing. The pipeline reports `cause`. */
    ITEM_LOST_REPORTED, /* The same, but the source has reported why. */
    ITEM_WITHDRAWN      /* The archive's writer could not read the entry, and took it back. */
};

/* What the operation wants of an item. */
enum item_use {
    ITEM_WANTED,
    ITEM_ENTRY_ONLY, /* The sink will not look at the content. */
    ITEM_SKIPPED     /* Neither source nor sink does anything more with the item. */
};

/* How an entry stands, counting this piece and the earlier ones. */
enum entry_state { ENTRY_INTACT, ENTRY_INCOMPLETE };

enum content_place {
    CONTENT_IN_BATCH,
    CONTENT_UNCHANGED /* The file was not read, because the last snapshot has it as it is. */
};

/* With its size and mtime, these tell that a file on disk has not changed. Zeroed, they are
 * unknown. */
struct file_identity {
    uint64_t inode;
    int64_t ctime;
    uint32_t ctime_nsec;
    bool omits_xattrs; /* The entry was taken without its xattrs and ACLs. */
};

enum mark_kind {
    MARK_NONE,
    MARK_NAMED,  /* A folder that a backup was given. */
    MARK_MOUNTED /* A mount point, or a file that came as a stream. */
};

/* Lets the next snapshot notice that a source of this one is gone. */
struct source_mark {
    enum mark_kind kind;
    uint64_t folder; /* Differs between folders on disk. 0 if it is not known. */
};

/* An entry, or one piece of a file that runs over several batches. Each piece repeats the entry.
 * Only a batch's first item continues a file, and only its last is continued. */
struct item {
    harc_entry entry;     /* `size` is final only when the last piece is committed. */
    uint64_t number;      /* Of the entry in its source, from 1. */
    uint64_t link_number; /* Of the entry that a hard link names, or 0 if only its path is known. */
    /* entry.path and entry.link before they were cleaned. A source may set them, or leave them
     * NULL. */
    const char *spelled_path;
    const char *spelled_link;
    bool first;
    bool last;
    bool linkable;     /* A later hard link may name this entry. */
    bool sparse;       /* Some piece of the file may have holes. */
    bool size_unknown; /* entry.size means nothing until the last piece. */
    enum item_use use;
    bool is_above_selection; /* A skipped folder in which selected entries may lie. */
    enum content_place content;
    struct file_identity identity;
    struct source_mark mark;
    struct omissions omissions; /* Of a folder. They hold beneath it, down to the next record. */
    const char *origin; /* NULL, or for a path that a backup was given, where on disk it starts. */

    /* The piece covers `span` bytes of the file from `offset`. Those outside the holes are the
     * `length` bytes at `data_at` in the batch's data. Holes rise, and do not touch. */
    uint64_t offset;
    uint64_t span;
    struct hole *holes;
    size_t hole_count;
    size_t data_at;
    size_t length;

    enum item_state state;
    harc_status fault;            /* Why the state is not ITEM_SOUND. */
    const char *cause;            /* For ITEM_LOST. */
    enum entry_state entry_state; /* Set for the commit. */

    void *source_data;
    void *sink_data;
};

struct batch {
    size_t block_size; /* As the writer asks, or 0 for the usual. batch_clear() keeps it. */
    struct item *items;
    size_t count;
    size_t capacity;
    size_t metadata;
    struct arena arena;     /* Holds all that the items point to. */
    struct buffer data;     /* Content. */
    struct buffer stored;   /* For the source's use. */
    struct buffer gathered; /* This and the next are for the sink's use. */
    struct buffer coded;
    void *source_data;
    void *sink_data;
    bool follows_loss;            /* Entries before it are lost, names and all. */
    bool archive_checksum_failed; /* Damage has shown that may lie in any earlier file. */

    /* For reports. The source sets them if it can. */
    const harc_codec_use *uses;
    size_t use_count;
    uint64_t input_position; /* How much of the archive has been read. */
};

/* Adds a zeroed item, first and last, for `entry`, whose strings must live as long as the batch.
 * Earlier items may move. NULL if memory runs out. */
struct item *batch_add(struct batch *batch, const harc_entry *entry);

/* A batch closes at this much content. */
size_t batch_block_size(const struct batch *batch);

/* It goes up to this much, a quarter more, rather than cut a file. */
size_t batch_data_limit(const struct batch *batch);

size_t batch_item_limit(const struct batch *batch);

/* Whether a source should start another batch before its next entry. */
bool batch_is_full(const struct batch *batch);

/* How many of the `remaining` bytes of a file go in this batch. If that is 0 and some remain, the
 * file starts the next batch. At the usual block size or less, a file is cut only if it is too
 * large for an empty batch. */
size_t batch_room(const struct batch *batch, uint64_t remaining);

/* Gives the item `length` bytes of the batch's data to be filled, and adds them to its span. It
 * must be the last item. The data may move. NULL if memory runs out. */
uint8_t *batch_claim(struct batch *batch, struct item *item, size_t length);

void batch_clear(struct batch *batch);
void batch_free(struct batch *batch);

/* Marks the item's content as lost. `cause` must live as long as the batch, and is NULL if the loss
 * has been reported. */
void item_lose(struct item *item, harc_status fault, const char *cause);

void item_withdraw(struct item *item);

/* Tells the source that the sink needs the item's entry at most. */
static inline void item_skip_content(struct item *item)
{
    if (item->use == ITEM_WANTED)
        item->use = ITEM_ENTRY_ONLY;
}

/* Ends the file after `length` bytes of this piece's data. */
void item_cut(struct item *item, size_t length);

/* A stretch of a piece that is all data, or all hole. */
struct run {
    uint64_t offset;
    uint64_t length;
    bool is_hole;
    size_t data_at; /* In the batch's data. */
    size_t next_hole;
};

/* Steps through a piece: `for (struct run run = {0}; item_next_run(item, &run);)`. */
bool item_next_run(const struct item *item, struct run *run);

/* Copies what a piece, whose data is `bytes`, holds of the file from `offset` on. Holes come as
 * zeros. The offset must not lie before the piece. Gives how many bytes that was. */
size_t item_copy_range(const struct item *item, const uint8_t *bytes, uint64_t offset, uint8_t *to,
                       size_t size);

#endif
