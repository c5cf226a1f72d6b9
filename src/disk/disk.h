/* Trees on disk as the ends of an operation. Each function here returns NULL or false once it has
 * failed the job. */
#ifndef DISK_DISK_H
#define DISK_DISK_H

#include "base/ends.h"
#include "disk/target.h"

struct walk_plan {
    const char *const *paths;
    size_t count;
    harc_walk_options options;
    const struct target *target; /* The archive being written, which the walk leaves out. */
    bool dense;                  /* Read holes as zeros, so that where they lie does not show. */
};

/* Gives the entries under the paths, named by clean, relative paths without "..". The plan must
 * outlive the source. */
struct source *walk_open(struct job *job, const struct walk_plan *plan);

/* About how many bytes of content the walk will give, holes included. It reports nothing. */
uint64_t walk_measure(struct job *job, const struct walk_plan *plan);

/* These two are given clean paths, which may start with '/' or hold "..". They may be fed several
 * sources in turn before they finish. */
struct sink *restore_open(struct job *job, const harc_extract_options *options);

/* `whole` says that every entry of the archive will come, so that extras on disk can be told. */
struct sink *compare_open(struct job *job, const harc_extract_options *options, bool whole);

/* Tells a sink from compare_open() the archive's path. If it lies in the tree it is then no extra,
 * and the time of its folder is not compared. */
void compare_overlook(struct sink *sink, const char *archive);

#endif
