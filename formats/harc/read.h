/* Reading harc's own format, the container, which doc/format.md specifies. Nothing that is opened
 * here holds a job, apart from a source: each call brings its own, and reports the damage that it
 * meets. Unless more is said, a function returns false or NULL if the job failed. */
#ifndef HARC_READ_H
#define HARC_READ_H

#include "base/source_sink.h"
#include "io/object_store.h"
#include "io/volumes.h"

/* ---- Before an input is opened as one ---- */

bool container_has_signature(const void *start, size_t size);

/* For a seekable input: whether it has the whole signature of an encrypted one. */
bool container_says_encrypted(const struct input *input, struct job *job);

enum likeness {
    UNLIKE,
    HOLDS_FRAMES, /* A harc archive lies inside, perhaps as a member of another format. */
    IS_CONTAINER  /* It has the signature, or frames that no archive around it can explain. */
};

/* Looks at the start and, if it can, the end. It reads a pipe only into its head. `anywhere` goes
 * on through all of a seekable input. */
enum likeness container_recognise(struct input *input, struct job *job, bool anywhere);

/* For a seekable input: the number of its last snapshot, or 0 unless it is a container of several.
 * It needs no key. */
uint64_t container_history_end(struct input *input, struct job *job);

/* If the input, which has just been opened, is NAME.001 of a container that was split, it gives the
 * bytes of all volumes from now on. `volumes` must outlive it. A later volume fails the job. */
bool split_container_join(struct volumes *volumes, struct input *input, struct job *job);

/* Fails the job if the file is a volume of one, which cannot be changed by itself. */
bool split_container_refuse(struct job *job, const char *path);

/* Reports the volume for want of which the joined input has no end, if there is one. */
void split_container_report_missing(const struct volumes *volumes, const struct input *input,
                                    struct job *job);

/* Opens an input on an archive that is a folder, and takes the store over. To change it, it waits
 * for other writers, and refuses a folder whose list is lost. input_close() is due in any case. */
bool container_open_folder(struct input *input, struct job *job, struct object_store *store,
                           bool is_for_change);

/* For a folder: fails the job if its list is lost. */
bool container_need_list(const struct input *input, struct job *job);

/* If the input is a folder whose list is lost, finds its snapshots from the segments. */
bool container_find_lost_list(struct input *input, struct job *job);

/* For a folder: how many snapshots it lists, and whether it held nothing at all when it was opened.
 */
size_t container_folder_snapshots(const struct input *input);
bool container_folder_is_empty(const struct input *input);

/* The size of a seekable input, or that of a folder's files together. */
uint64_t container_stored_size(const struct input *input);

/* "an identity" or "a passphrase" if the options refuse an archive in the clear. Else NULL. */
const char *options_required_key(const harc_read_options *options);

/* ---- The archive and its snapshots: for one thread at a time ---- */

struct container;

/* The unlocked key of an encrypted archive. */
struct seal;
/* NULL is fine. */
void seal_free(struct seal *seal);

enum open_purpose {
    OPEN_TO_READ,
    OPEN_FOR_TIMES, /* A pipe that may end in a snapshot's time is copied aside. */
    OPEN_TO_CHANGE, /* An unfinished snapshot at the end is being dealt with, and no problem. */
    OPEN_TO_REPAIR  /* Such a snapshot counts as the last, if it has all its groups. */
};

/* Finds the last snapshot. *key starts as NULL, and keeps what was unlocked for the next opening of
 * the same input. The input, the options and the key must outlive the container. */
struct container *container_open(struct input *input, struct job *job,
                                 const harc_read_options *options, struct seal **key,
                                 enum open_purpose purpose);

/* NULL is fine. What was opened on it must have been freed. */
void container_free(struct container *container);

bool container_is_encrypted(const struct container *container);
uint64_t container_snapshot_count(const struct container *container);

/* Below, a `snapshot` is as for harc_select_snapshot(). */

bool container_find(struct container *container, struct job *job, int64_t snapshot,
                    harc_snapshot *found);

/* Appends a harc_snapshot for each, the oldest first. Counts that nothing records are 0. */
bool container_list(struct container *container, struct job *job, struct buffer *list);

/* Sets the fields about parity. A pipe must have been read to its end. */
bool container_describe_parity(struct container *container, struct job *job, harc_info *info);

/* As harc_diff(), for a seekable input. */
void container_diff(struct container *container, struct job *job, int64_t older, int64_t newer,
                    harc_change_visitor visit, void *context);

/* For a seekable input. Fills `versions` with a harc_path_version for each version of the paths
 * that the request wants, as harc_history() orders them. False if the job failed. */
bool container_list_versions(struct container *container, struct job *job,
                             const struct request *request, struct buffer *versions,
                             struct arena *arena);

/* False ends the search. */
typedef bool path_finder(void *context, const char *path, uint64_t snapshot);

/* For a seekable input. Shows each path that the request's prefixes may choose in another snapshot
 * than `shown`, at least with the latest that has it, and before any earlier. */
void container_search_other_snapshots(struct container *container, struct job *job, int64_t shown,
                                      const struct request *request, path_finder *find,
                                      void *context);

/* What a check remembers, so that it reads content that snapshots share once. */
struct container_check;

/* The request must outlive the source. With a `check`, the batches' data means nothing. */
struct source *container_open_source(struct container *container, struct job *job, int64_t snapshot,
                                     const struct request *request, struct container_check *check);

enum check_scope { CHECK_FILES, CHECK_EVERY_FRAME };

/* It must run a source of that snapshot, under that check. */
typedef void snapshot_checker(void *context, int64_t snapshot, struct container_check *check);

/* Has one snapshot checked or, for 0, each of them, the oldest first. A file that is lost in
 * several is reported once. */
void container_check(struct container *container, struct job *job, int64_t snapshot,
                     enum check_scope scope, snapshot_checker *checker, void *context);

/* Due after a check: if the job met damage, reads every frame and tells whether parity heals it. */
void container_report_verdict(struct container *container, struct job *job);

/* ---- Single entries: for any number of threads at once ---- */

struct index;

enum { USUAL_HEADER_MEMORY = 16 << 20 };

/* For a seekable input. It keeps up to `header_memory` bytes of the headers that it has read. */
struct index *container_open_index(struct container *container, struct job *job, int64_t snapshot,
                                   size_t header_memory);

/* Before any content is read: up to `memory` bytes of decoded blocks may wait for more reads. */
void container_serve_any_order(struct container *container, size_t memory);

/* Its members must have been closed. NULL is fine. */
void index_free(struct index *index);

/* An entry that is open. For a hard link it is the entry that has the content. */
struct indexed_member;

/* These two also give NULL, with the job unharmed, if headers are lost or the entry is not whole.
 * Only a source can then tell more. */
struct indexed_member *member_open(struct index *index, struct job *job, const char *path);
struct indexed_member *member_open_number(struct index *index, struct job *job, uint64_t number);

/* NULL is fine. */
void member_close(struct indexed_member *member);

const harc_entry *member_entry(const struct indexed_member *member);

struct member_range {
    harc_status fault; /* Unless it is HARC_OK, the bytes mean nothing, and the job knows why. */
    size_t got;        /* Short only at the file's end. */
    size_t group;      /* Where in the snapshot the last of them lie. */
};

struct member_range member_read(const struct indexed_member *member, struct job *job,
                                uint64_t offset, uint8_t *to, size_t size);

/* Moves on to the next hole or the next data, or else to the end. False if headers are lost. */
bool member_seek(const struct indexed_member *member, struct job *job, bool seeks_hole,
                 uint64_t *offset);

/* Decodes the content of a group, if there is one such, ahead of its being read. */
void index_decode_group(struct index *index, struct job *job, size_t row);

#endif
