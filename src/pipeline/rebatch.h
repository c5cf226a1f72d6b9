/* Gives the entries of a source in batches of another size. An archive's batches are its own
 * groups, whatever size the writer asks for. */
#ifndef PIPELINE_REBATCH_H
#define PIPELINE_REBATCH_H

#include "base/source_sink.h"

/* The result owns `inner`, and loads it on one thread. NULL if the job failed. */
struct source *rebatch_open(struct job *job, struct source *inner);

#endif
