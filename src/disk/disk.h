/* Trees on disk as the ends of an operation. Each function here returns NULL or false once it has
 * failed the job. */
#ifndef DISK_DISK_H
#define DISK_DISK_H

#include "base/source_sink.h"
#include "disk/target.h"

struct walk_plan {
    const char *const *paths;
    size_t count;
    harc_walk_options options;
    const struct target *target; /* The archive being written, which the walk leaves out. */
    bool reproducible;           /* The digest leaves out times, modes and owners. */
    bool keeps_order;   /* Of the paths. What lies in each is in the order of path_compare(). */
    bool spells_names;  /* Items get spelled names, which begin with a path as it was given. */
    bool is_for_backup; /* Later snapshots will build on what it gives. */
    bool opens_no_file; /* Each file becomes one item without content, as if it were unchanged. */
    /* May be NULL. walk_open() fills it with what the walk leaves out, and folders get that. */
    struct buffer *omissions;
    const char *archive_path; /* For the omissions. NULL if the archive has none. */
    uint64_t *tree_digest;    /* For a shard. The walk adds to it all that it sees, in any share. */

    /* May be NULL. It is asked about each file that is not stored as a hard link, perhaps twice,
     * and the entry lacks xattrs and ACLs. If it says yes, the file is not opened, and becomes one
     * item with CONTENT_UNCHANGED, whose span is its size and whose length is 0. */
    bool (*is_unchanged)(void *context, const harc_entry *entry,
                         const struct file_identity *identity);
    void *unchanged_context;
};

/* Gives the entries under the paths, named by clean, relative paths without "..". The plan must
 * outlive the source. They come in the order that the plan asks for, with one exception: if a
 * file's first name cannot be read, its other names are withdrawn and come again at the end. */
struct source *walk_open(struct job *job, const struct walk_plan *plan);

/* About how many bytes of content the walk will give, holes included. It reports nothing. */
uint64_t walk_measure(struct job *job, const struct walk_plan *plan);

/* These two are given clean paths, which may start with '/' or hold "..". They may be fed several
 * sources in turn before they finish. */
struct sink *restore_open(struct job *job, const harc_extract_options *options);

/* Makes a sink from restore_open() pass over the entries that a mirror does not need. */
struct mirror;
void restore_only_changes(struct sink *sink, const struct mirror *mirror);

/* It needs no content, and tells the options' `changed` what restore_open() would do. */
struct sink *restore_open_dry(struct job *job, const harc_extract_options *options);

enum path_relevance {
    PATH_SELECTED,       /* An entry of this path would be compared. */
    PATH_ABOVE_SELECTED, /* It would not, but one beneath it might. */
    PATH_OUTSIDE
};

/* The part of an archive that is compared, within which nothing on disk may be missing from it. */
struct compare_scope {
    /* For a path as the archive has it, or would have it. */
    enum path_relevance (*judge)(const void *context, const char *path);
    const void *context;
    size_t strip_components;
    struct mirror *mirror; /* NULL, or what takes the differences, which are then no problems. */
};

/* The scope must outlive the sink. */
struct sink *compare_open(struct job *job, const harc_extract_options *options,
                          const struct compare_scope *scope);

/* Shows a sink from compare_open() each batch just before its admission, as it is before entries
 * are selected or renamed. */
void compare_preview(struct sink *sink, const struct batch *batch);

/* Tells a sink from compare_open() the archive's path. If it lies in the tree it is then no extra,
 * and the time of its folder is not compared. */
void compare_overlook(struct sink *sink, const char *archive);

#endif
