/* Joins the entries of a new snapshot with those that stay of the one before, if there is one. Its
 * functions return false if the job failed. */
#ifndef HARC_SUCCESSOR_H
#define HARC_SUCCESSOR_H

#include "formats/harc/copy/carry.h"
#include "formats/harc/dedup/batch_plan.h"
#include "formats/harc/index/index.h"
#include "formats/harc/sink/forecast.h"
#include "formats/harc/sink/loss_guard.h"
#include "formats/harc/sink/replaced_paths.h"
#include "formats/harc/sink/scrub.h"

/* The snapshot that a new one starts from. One thread at a time may use it. */
struct previous {
    struct job *job;
    struct index *index;
    bool has_usable_time; /* Its time is known, and the clock has not gone back since. */
    struct held_record last_found;
};

enum input_phase {
    SINGLE_ENTRIES, /* Any path may yet be replaced, so no old entry is carried over. */
    WALK,
    WALK_WITHOUT_RECURSION
};

struct successor {
    struct job *job;
    struct snapshot_writer *writer;
    uint64_t flags; /* Of the write options. */
    enum input_phase phase;
    bool omits_xattrs;

    /* For the walk and the sink's admit. Its index is NULL for a new archive. */
    struct previous previous;
    struct scrub scrub;
    bool has_lost_group;

    /* For the sink's commit. */
    struct replaced_paths replaced;
    struct carry carry;
    struct loss_guard guard;
    const struct buffer *omissions; /* The walk's, or NULL. */
    struct buffer wider_omissions;  /* Of the folder that was carried last. */
    void (*carried)(void *context, const struct item *item); /* Or NULL. */
    void *carried_context;
    struct forecast forecast; /* Takes the writer's place in a dry run. */
};

/* The writer has begun the snapshot, and reads back if there is a `last`. That may be NULL, and so
 * is the writer in a dry run. */
void successor_init(struct successor *self, struct job *job, struct snapshot_writer *writer,
                    const harc_write_options *options, struct index *last);

void successor_free(struct successor *self);

/* Says that the next entries are the last, and come from a walk of these paths. */
bool successor_begin_walk(struct successor *self, const char *const *paths, size_t count,
                          uint64_t walk_flags, const struct buffer *omissions);

/* Whether a file on disk need not be read. */
bool successor_has_unchanged(struct successor *self, const harc_entry *entry,
                             const struct file_identity *identity);

/* Sets the piece's `old_row` and `old_record`. */
void successor_find_old_record(struct successor *self, const struct item *item,
                               struct piece_plan *piece);

/* For each piece that is taken, once its blocks are written. */
bool successor_add(struct successor *self, const struct item *item, const struct piece_plan *piece);

/* Adds the old entries that are left, and judges what the snapshot has lost. */
bool successor_finish(struct successor *self);

#endif
