/* Passes on the entries of a damaged archive that are whole, and no piece of any other. */
#ifndef API_SURVIVORS_H
#define API_SURVIVORS_H

#include "api/read/reader.h"
#include "formats/harc/copy.h"

/* Both need a seekable input, on which the call has not opened a container. */

void transfer_survivors(struct reader_call *call, struct flow flow);

/* For a container: writes a new archive with what is whole of each snapshot.
 * `codec` may be NULL. */
void rewrite_surviving_snapshots(struct reader_call *call, struct snapshot_writer *writer,
                                 const struct output *output, const char *codec);

#endif
