/* Copying snapshots from containers to a new one, without decoding the blocks that stay whole. The
 * writer has had no input, and has no sink. These functions return false or NULL if the job failed.
 */
#ifndef HARC_COPY_H
#define HARC_COPY_H

#include "formats/harc/write.h"

struct chosen_snapshot {
    struct container *container; /* It must be seekable. */
    int64_t snapshot;
};

/* Writes one snapshot from all of these. */
bool container_merge(struct snapshot_writer *writer, const harc_write_options *options,
                     const struct chosen_snapshot *chosen, size_t count);

/* Whether its parity makes all of a seekable container whole. Unless `copy` is NULL, that gains the
 * bytes as they once were, as far as they pass. It needs no key, and false does not fail the job.
 */
bool container_copy_healed(struct input *input, struct job *job, struct output *copy);

/* Whether a copy that is made entry by entry would lack something: other snapshots, a time, a
 * number, or content that is stored once. */
bool container_has_more_than_entries(const struct container *container);

/* Some of a container's snapshots, or some entries of each, ready to be written. The snapshots keep
 * their numbers and times. */
struct rewrite;

/* Below, `kept` and `place` follow container_list(), which must have come before. */

/* Fails the job if a rewrite could destroy a snapshot that cannot be read. */
bool container_check_pruning(const struct container *container, struct job *job);

/* Whether the archive has more bytes than the snapshots that are kept. */
bool container_has_waste(const struct container *container, const bool *kept);

/* Leaves out the snapshots that are not `kept`, and what the options' excludes match. It reports
 * where purged content stays all the same. */
struct rewrite *rewrite_for_prune(struct container *from, struct job *job, const bool *kept,
                                  const harc_prune_options *options);

/* Leaves out nothing. With a `codec`, every block is coded again. */
struct rewrite *rewrite_for_copy(struct container *from, struct job *job, const char *codec);

/* Whether an entry of the snapshot at `place` in the list has proved to be damaged. */
typedef bool entry_is_lost(void *context, size_t place, uint64_t number);

/* Leaves out what is lost. With a `codec`, every block is coded again. */
struct rewrite *rewrite_for_repair(struct container *from, struct job *job, entry_is_lost *is_lost,
                                   void *context, const char *codec);

/* Whether an exclude has matched in a snapshot that is kept. */
bool rewrite_purges(const struct rewrite *rewrite);

/* About how large the new archive will be. */
uint64_t rewrite_size(const struct rewrite *rewrite);

/* For a rewrite within a folder: copies only the emptiest blocks, until those that stay waste at
 * most `most_waste` bytes, or until about `most_size` would be written. */
bool rewrite_leave_in_place(struct rewrite *rewrite, uint64_t most_waste, uint64_t most_size);

bool rewrite_run(struct rewrite *rewrite, struct snapshot_writer *writer);

/* Follows the run of a repair: notes which snapshots have lost entries. */
void rewrite_report_kept(const struct rewrite *rewrite, const char *name);

/* NULL is fine. */
void rewrite_free(struct rewrite *rewrite);

/* Prunes a folder that is open for a change, in place. Without snapshots, it removes what a first
 * one that was cut short has left. */
bool container_prune_folder(struct container *container, struct job *job, const bool *kept,
                            const harc_prune_options *options);

#endif
