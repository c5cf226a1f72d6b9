/* Passes on the entries of a damaged archive that are whole, and no piece of any other. */
#ifndef API_SURVIVORS_H
#define API_SURVIVORS_H

#include "api/read/reader.h"
#include "formats/harc/copy.h"

/* Must come first. It copies a pipe to a temporary file. False if the job failed. */
bool survivors_prepare(harc_reader *reader, struct job *job);

void transfer_survivors(harc_reader *reader, struct flow flow);

/* For a container that is open: writes a new archive with what is whole of each snapshot.
 * `codec` may be NULL. */
void rewrite_surviving_snapshots(harc_reader *reader, struct snapshot_writer *writer,
                                 const struct output *output, const char *codec);

#endif
