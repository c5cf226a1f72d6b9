/* Writing a container: a new archive, or one more snapshot of one that exists. Its functions return
 * false or NULL if the job failed. */
#ifndef HARC_WRITE_H
#define HARC_WRITE_H

#include "formats/harc/read.h"
#include "io/output.h"

/* Where the snapshots of one job go, with their key and their parity. It reports to the job of its
 * output. Its content comes from a sink, or from a function of copy.h. */
struct snapshot_writer;

/* `base` is the archive that the output continues, or NULL. It must outlive the writer. Nothing is
 * written yet. */
struct snapshot_writer *container_writer_open(struct output *output,
                                              const harc_write_options *options,
                                              struct container *base);

/* For a folder that is open for a change: whether a snapshot that is added goes on from what it
 * holds, which may be a first one that was cut short. */
bool container_folder_has_base(const struct input *folder, const harc_write_options *options,
                               const harc_read_options *reading);

/* As container_writer_open(), for such a folder. Without a `base`, it replaces what that holds. It
 * completes `output`, which has only its job and its name. */
struct snapshot_writer *container_writer_open_in_folder(struct output *output,
                                                        const harc_write_options *options,
                                                        struct input *folder,
                                                        struct container *base);

/* For a folder: makes what has been written part of the archive. */
bool container_writer_commit(struct snapshot_writer *writer);

/* NULL is fine. Any sink must have been destroyed. */
void container_writer_free(struct snapshot_writer *writer);

/* These two are for the copy of an archive, while the writer has no sink. They make it as secret
 * and as safe as that, where the options left it open. */
bool container_writer_take_key(struct snapshot_writer *writer, const struct container *from);
bool container_writer_take_parity(struct snapshot_writer *writer, struct container *from);

bool container_writer_is_encrypted(const struct snapshot_writer *writer);

/* The snapshot that was finished last. */
harc_snapshot container_writer_result(const struct snapshot_writer *writer);

/* Writes one snapshot. One that was destroyed before it had any input may be opened again. */
struct sink *container_open_sink(struct snapshot_writer *writer, const harc_write_options *options);

/* Writes nothing, and tells the options' `changed` what a snapshot of a walk would change. `base`
 * may be NULL, and has passed container_check_addition(). The walk must open no file. */
struct sink *container_open_dry_sink(struct job *job, const harc_write_options *options,
                                     struct container *base);

/* Shows `carried` the first item of each entry that stays because its path was not named. */
void container_sink_watch_carried(struct sink *sink,
                                  void (*carried)(void *context, const struct item *item),
                                  void *context);

/* Says that the next entries are the last, and come from a walk of these paths. That may yet fill
 * `omissions`, which may be NULL. */
bool container_sink_begin_walk(struct sink *sink, const char *const *paths, size_t count,
                               uint64_t walk_flags, const struct buffer *omissions);

/* For a walk_plan, with the sink as its context. */
bool container_sink_has_unchanged(void *sink, const harc_entry *entry,
                                  const struct file_identity *identity);

bool options_ask_for_encryption(const harc_write_options *options);

/* The rest is for adding in place. */

/* `container` is NULL if the snapshot would be the first of the archive `name`. */
bool container_check_addition(struct container *container, struct job *job, const char *name,
                              const harc_write_options *options);

/* False if a power cut could then spoil what the archive holds, so that a copy must be added to. */
bool container_is_safe_in_place(struct container *container, struct job *job);

/* The first offset that shares no sector with a finished snapshot. */
uint64_t container_next_offset(const struct container *container);

/* Undoes the one change that a writer makes before that offset. */
bool container_restore_signature(const struct container *container, struct output *output);

#endif
