/* An archive that is open for reading, of any format. */
#ifndef API_READER_H
#define API_READER_H

#include "formats/harc/container.h"
#include "io/volumes.h"
#include "pipeline/pipeline.h"

struct harc_reader {
    struct job job;
    struct job *borrower; /* The job that met what the reader remembers of damage. */
    struct input input;
    struct volumes volumes;   /* Of a container that was split. */
    bool has_checked_volumes; /* For the job that the reader reports to. */
    harc_read_options options;
    int64_t snapshot;            /* As for harc_select_snapshot(). */
    struct container *container; /* NULL unless the input has proved to be one. */
    bool search_all;             /* For a container's frames, before giving the input up. */
    bool refuses_encrypted;      /* What is read would be written in the clear. */

    /* What harc_describe() gave out. */
    harc_info info;
    struct buffer uses;
    struct arena arena;
};

/* Begins an operation on the reader's own job. */
void reader_restart(harc_reader *reader);

/* Makes the reader report to `job`, and meet any damage anew. */
void reader_lend(harc_reader *reader, struct job *job);

/* The container, with the selected snapshot shown. NULL if the job failed, or if only
 * reader_source() can tell what the input is. */
struct container *reader_container(harc_reader *reader, struct job *job);

/* The same, with a pipe copied to a temporary file. An archive of another format fails the job with
 * this status and text. */
struct container *reader_need_container(harc_reader *reader, struct job *job, harc_status status,
                                        const char *refusal);

/* For a seekable input, at its start. It needs no key. */
bool reader_is_container(harc_reader *reader, struct job *job);

/* Goes to the start, and copies a pipe to a temporary file. False if the job failed. */
bool reader_make_seekable(harc_reader *reader, struct job *job);

/* Fills `info`, within an operation that has begun. */
void reader_describe(harc_reader *reader);

/* Reads from the start, reporting to `job`, which may be a writer's. NULL if the job failed. */
struct source *reader_source(harc_reader *reader, struct job *job, const struct request *request);

bool reader_can_repeat(const harc_reader *reader);

/* The archive's size, or 0 if that is not known. */
uint64_t reader_size(const harc_reader *reader);

#endif
