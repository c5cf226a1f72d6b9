/* The sink that writes one snapshot of version 2: that of a new archive, or one more. */
#ifndef HARC_SNAPSHOT_SINK_H
#define HARC_SNAPSHOT_SINK_H

#include "formats/harc/container.h"
#include "formats/harc/frame/frame_writer.h"

/* It takes `frames` over, with its seal. `base` is the archive that is added to, with its last
 * snapshot shown and indexed, or NULL. NULL if the job failed. */
struct sink *snapshot_sink_open(const struct frame_writer *frames,
                                const harc_write_options *options, struct container *base);

/* The rest take a sink from that function. */

/* Says that the next entries are the last, and come from a walk of these paths. False if the job
 * failed. */
bool snapshot_sink_begin_walk(struct sink *sink, const char *const *paths, size_t count,
                              uint64_t walk_flags);

/* For a walk_plan, with the sink as its context. */
bool snapshot_sink_is_unchanged(void *sink, const harc_entry *entry,
                                const struct file_identity *identity);

/* NULL unless the archive is encrypted. */
const struct seal *snapshot_sink_seal(const struct sink *sink);

/* Valid once the sink has finished. */
const struct snapshot *snapshot_sink_result(const struct sink *sink);

#endif
