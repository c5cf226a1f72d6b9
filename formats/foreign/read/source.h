/* An archive of another format as a source of batches. */
#ifndef FOREIGN_READ_SOURCE_H
#define FOREIGN_READ_SOURCE_H

#include "base/source_sink.h"
#include "io/input.h"

/* As `open_source` in foreign.h. */
struct source *foreign_source_open(struct input *input, struct job *job,
                                   const harc_read_options *options, const struct request *request);

#endif
