/* harc's own format, as the ends of an operation. doc/format.md specifies it. */
#ifndef HARC_CONTAINER_H
#define HARC_CONTAINER_H

#include "base/source_sink.h"
#include "formats/harc/index/index.h"
#include "formats/harc/read/unpack.h"
#include "io/output.h"

enum likeness {
    UNLIKE,
    HOLDS_FRAMES, /* A harc archive lies inside, perhaps as a member of another format. */
    IS_CONTAINER  /* It has the signature, or frames that no archive around it can explain. */
};

/* Looks at the start and, if it can, the end. It reads a pipe only into its head. `anywhere` goes
 * on through all of a seekable input. */
enum likeness container_recognise(struct input *input, struct job *job, bool anywhere);

/* For a seekable input: the number of its last snapshot, or 0 unless it is a container of several.
 * It needs no key. */
uint64_t container_history_end(struct input *input, struct job *job);

/* What a check of several snapshots remembers, so that it reads shared content once. */
struct container_check {
    struct checked_pieces pieces;
    struct table whole_frames;
};

void container_check_free(struct container_check *check);

/* A container that is open for reading. */
struct container {
    struct archive archive;
    struct history history;
    struct block_store store;
    struct snapshot shown;
    uint64_t snapshot_count;
    struct index *index;           /* The last one that was opened. */
    struct container_check *check; /* Or NULL. */
};

/* It reads nothing yet. NULL if the job failed. */
struct container *container_open(struct input *input, struct job *job,
                                 const harc_read_options *options);
void container_free(struct container *container);

/* Drops all but the key, so that the next operation meets and reports any damage anew. */
void container_forget(struct container *container, struct job *job);

/* Sets `shown`, and must come before the calls below. The number is as for harc_select_snapshot().
 * False if the job failed. */
bool container_select(struct container *container, struct job *job, int64_t snapshot);

/* The index of the shown snapshot, which the container owns. NULL as for index_open(), and for a
 * pipe. */
struct index *container_index(struct container *container, struct job *job);

/* Reads the shown snapshot. The request must outlive the source. NULL if the job failed. */
struct source *container_open_source(struct container *container, struct job *job,
                                     const struct request *request);

/* Checks the frames that the shown snapshot added, apart from those that a source has read under
 * the same `check`. */
void container_check_frames(struct container *container, struct job *job);

#endif
