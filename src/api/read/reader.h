/* An archive that is open for reading, of any format. */
#ifndef API_READER_H
#define API_READER_H

#include "formats/harc/read.h"
#include "pipeline/pipeline.h"

struct harc_reader {
    struct job job;
    struct input input;
    struct volumes volumes; /* Of a container that was split. */
    harc_read_options options;
    int64_t snapshot;  /* As for harc_select_snapshot(). */
    bool is_container; /* It has proved to be one. */
    struct seal *key;  /* Once it is unlocked. */
    harc_index *index; /* That harc_read_range() keeps, or NULL. */

    /* What harc_shown_snapshot() and harc_describe() give out. */
    uint64_t shown_snapshot;
    uint64_t snapshot_count;
    harc_info info;
    struct buffer uses;
    struct arena arena;
};

/* One operation on a reader. It opens the container for itself, and so meets any damage anew. */
struct reader_call {
    harc_reader *reader;
    struct job *job;
    /* These may be set before the first read. */
    int64_t snapshot;
    enum open_purpose purpose;
    struct container_check *check;
    bool search_all;        /* For a container's frames, before giving the input up. */
    bool refuses_encrypted; /* What is read would be written in the clear. */

    struct container *container; /* NULL until the input has proved to be one. */
};

/* Begins an operation on the selected snapshot: on the reader's own job, or on another. */
struct reader_call reader_begin(harc_reader *reader);
struct reader_call reader_begin_for(harc_reader *reader, struct job *job);

/* Closes the container, which a further read would open anew. Gives the job's status. */
harc_status reader_end(struct reader_call *call);

/* NULL if the job failed, or if only reader_source() can tell what the input is. */
struct container *reader_container(struct reader_call *call);

/* The same, with a pipe copied to a temporary file. An archive of another format fails the job with
 * this status and text, unless that is NULL. */
struct container *reader_need_container(struct reader_call *call, harc_status status,
                                        const char *refusal);

/* For a seekable input, at its start. It needs no key. */
bool reader_is_container(struct reader_call *call);

/* Goes to the start, and copies a pipe to a temporary file. False if the job failed. */
bool reader_make_seekable(struct reader_call *call);

/* Reads from the start. NULL if the job failed. */
struct source *reader_source(struct reader_call *call, const struct request *request);

/* Fills the reader's `info`, and gives the number of the last entry, even if that is withdrawn. */
uint64_t reader_describe(struct reader_call *call);

/* As harc_test(). */
void reader_test(struct reader_call *call, const harc_selection *selection);

bool reader_can_repeat(const harc_reader *reader);

/* The archive's size, or 0 if that is not known. */
uint64_t reader_size(const harc_reader *reader);

#endif
