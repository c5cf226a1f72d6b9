/* An archive of another format as a sink for batches. */
#ifndef FOREIGN_WRITE_SINK_H
#define FOREIGN_WRITE_SINK_H

#include "base/source_sink.h"
#include "io/output.h"

/* As `open_sink` in foreign.h. */
struct sink *foreign_sink_open(struct output *output, const char *format,
                               const harc_write_options *options);

#endif
