/* Makes a damaged pair of parity frames anew. */
#ifndef HARC_PARITY_PAIR_REBUILD_H
#define HARC_PARITY_PAIR_REBUILD_H

#include "formats/harc/parity/span_healer.h"

/* Puts the span's pair, as it was written, in `pair`. That is left empty if the stored pair is
 * whole, or if the span's data cannot be healed. False if the job failed. */
bool pair_rebuild(const struct span *span, struct span_healer *healer, const struct shifts *shifts,
                  const struct input *input, struct job *job, struct buffer *pair);

#endif
