/* Adds a snapshot to the end of an archive, or else leaves the archive as it was. Its functions
 * return false or NULL if the job failed. */
#ifndef API_APPEND_H
#define API_APPEND_H

#include "api/backup/locked_archive.h"
#include "disk/target.h"

enum append_stage { APPEND_UNTOUCHED, APPEND_IN_PLACE, APPEND_TO_COPY, APPEND_COMMITTED };

/* Zeroed, it stands for no archive. */
struct append {
    struct locked_archive *archive;
    enum append_stage stage;
    struct target *target; /* Its caller owns it. */
    bool has_reservation;  /* Of the name, for an archive that is yet to be made. */
    int reservation;
};

/* Leaves `archive` NULL if there is none yet. */
bool append_open(struct append *append, struct job *job, const harc_stream *stream,
                 const harc_write_options *options);

/* These need an archive. */
struct target *append_open_target(struct append *append);
bool append_commit(struct append *append);

/* Takes back what was written but not committed. It comes before the target is freed. */
void append_free(struct append *append);

#endif
