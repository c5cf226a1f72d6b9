/* What the modes of harc tar share: the options that all of them read, and how a job is followed.
 */
#ifndef CLI_TAR_JOB_H
#define CLI_TAR_JOB_H

#include "cli/tar/listing.h"
#include "cli/tar/operands.h"
#include "cli/tar/transform.h"

/* It may not be moved or copied, since its monitor points to it. */
struct tar_job {
    const struct args *args;
    const char *archive; /* Or "-". */
    size_t threads;
    const char *format; /* "tar", "tar.gz"... */
    char codec[32];     /* With its level. Empty for the format's usual one. */
    struct tar_operands operands;
    struct tar_transform transform;
    struct tar_listing listing;

    harc_monitor monitor;
    bool creates;
    bool ignores_failed_reads;
    unsigned silenced_warnings; /* A bit for each. */
    int exit_status;            /* For the problems so far. */

    /* The new names of the present entry. */
    struct buffer path;
    struct buffer link;
};

/* False, with a message, on a bad option. tar_job_free() is due either way. */
bool tar_job_start(struct tar_job *job, const struct args *args);

/* Shows a message of the library, and counts it in the exit status. */
void tar_job_report(struct tar_job *job, const harc_message *message);

/* The exit status of a job whose last call of the library ended with `status`. */
int tar_job_exit_status(const struct tar_job *job, harc_status status);

void tar_job_free(struct tar_job *job);

/* The modes, each in the file of its name. They return the exit status. */
int tar_create(struct tar_job *job);

/* Lists or extracts. */
int tar_read(struct tar_job *job);

#endif
