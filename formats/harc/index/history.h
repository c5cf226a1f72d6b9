/* The snapshots of an archive. Earlier ones are looked up only when they are asked for. */
#ifndef HARC_HISTORY_H
#define HARC_HISTORY_H

#include "formats/harc/fields/summary.h"
#include "formats/harc/frame/archive.h"
#include "formats/harc/read.h"

/* Zeroed, it is empty. Its functions return false if the job failed. */
struct history {
    struct archive *archive;
    enum open_purpose purpose;
    struct buffer snapshots;     /* The latest first. A plain one whose end is 0 has no trailer. */
    struct buffer loose_anchors; /* A copy of a folder's, which a writer adds to. */
    bool is_complete;
    uint64_t count;
    uint32_t parity_percent; /* Of the last one, if that is indexed. */
    bool may_lack_snapshots; /* Damage may hide a finished one. */
    /* One after the last that is cut off within its index, if its number is not 0. A power cut may
     * have left holes in it, so only a repair takes it. */
    struct snapshot unfinished;
};

/* Checks the signature, unlocks the archive and finds its last snapshot. A pipe that is not
 * streamed is copied aside for that. An archive always has a snapshot, if only one that must be
 * salvaged, but for a folder whose first was cut short. */
bool history_open(struct history *history, struct job *job, struct archive *archive,
                  enum open_purpose purpose);
void history_free(struct history *history);

/* As container_history_end(). It needs no open history. */
uint64_t history_end(struct archive *archive, struct job *job);

/* `number` is as for harc_select_snapshot(). */
bool history_find(struct history *history, struct job *job, int64_t number,
                  struct snapshot *snapshot);

/* Looks up all of them. */
bool history_complete(struct history *history, struct job *job);

static inline size_t history_known(const struct history *history)
{
    return BUFFER_COUNT(&history->snapshots, struct snapshot);
}

/* The known snapshot that is `back` steps before the last. */
static inline const struct snapshot *history_at(const struct history *history, size_t back)
{
    return BUFFER_ITEMS(&history->snapshots, struct snapshot) + back;
}

/* In a complete history: the snapshot at this place, counting from the oldest. */
static inline const struct snapshot *history_in_order(const struct history *history, size_t place)
{
    return history_at(history, history_known(history) - 1 - place);
}

/* Reads one of an indexed snapshot's two summaries, and reports it if it is damaged. */
bool summary_fetch(struct frame_reader *reader, const struct snapshot *snapshot, size_t copy,
                   struct summary *summary);

/* Tries the second, and then the first. */
bool summary_fetch_either(struct frame_reader *reader, const struct snapshot *snapshot,
                          struct summary *summary);

#endif
