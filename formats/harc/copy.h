/* Copying snapshots from containers to a new one, without decoding the blocks that stay whole. The
 * writer has had no input, and has no sink. These functions return false or NULL if the job failed.
 */
#ifndef HARC_COPY_H
#define HARC_COPY_H

#include "formats/harc/write.h"

/* Writes one snapshot from the shown one of each container, which must be seekable. */
bool container_merge(struct snapshot_writer *writer, const harc_write_options *options,
                     struct container *const *containers, size_t count);

/* Whether a copy that is made entry by entry would lack something: other snapshots, a time, a
 * number, or content that is stored once. */
bool container_has_more_than_entries(const struct container *container);

/* Some of a container's snapshots, or some entries of each, ready to be written. The snapshots keep
 * their numbers and times. */
struct rewrite;

/* In these two, `snapshots` are all of the container's, the oldest first. */

/* Leaves out the snapshots that are not `kept`, and what the options' excludes match. It reports
 * where purged content stays all the same. */
struct rewrite *rewrite_for_prune(struct container *from, struct job *job,
                                  const struct buffer *snapshots, const bool *kept,
                                  const harc_prune_options *options);

/* Whether an entry of the snapshot at `place` in the list has proved to be damaged. */
typedef bool entry_is_lost(void *context, size_t place, uint64_t number);

/* Leaves out what is lost. With a `codec`, every block is coded again. */
struct rewrite *rewrite_for_repair(struct container *from, struct job *job,
                                   const struct buffer *snapshots, entry_is_lost *is_lost,
                                   void *context, const char *codec);

/* Whether an exclude has matched in a snapshot that is kept. */
bool rewrite_purges(const struct rewrite *rewrite);

/* About how large the new archive will be. */
uint64_t rewrite_size(const struct rewrite *rewrite);

bool rewrite_run(struct rewrite *rewrite, struct snapshot_writer *writer);

/* Follows the run of a repair: notes which snapshots have lost entries. */
void rewrite_report_kept(const struct rewrite *rewrite, const char *name);

/* NULL is fine. */
void rewrite_free(struct rewrite *rewrite);

#endif
