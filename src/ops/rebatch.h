/* Gives the entries of a source in batches of another size. An archive's batches are its own
 * groups, whatever size the writer asks for. */
#ifndef OPS_REBATCH_H
#define OPS_REBATCH_H

#include "base/ends.h"

/* The result owns `inner`, and loads it on one thread. NULL if the job failed. */
struct source *rebatch_open(struct job *job, struct source *inner);

#endif
