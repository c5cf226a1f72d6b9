/* The files of an archive that was split into volumes, read as one input. */
#ifndef IO_VOLUMES_H
#define IO_VOLUMES_H

#include "base/arena.h"
#include "io/input.h"

/* Zeroed, it has no volumes. */
struct volumes {
    struct input joined; /* Open once there is a volume. It grows with each. */
    struct buffer list;
    /* What to tell the user if the archive ends too early, or NULL if no volume can be the cause.
     */
    const char *missing;
    struct arena arena;
};

#define VOLUMES_NEED_A_PATH                                                                        \
    "it is one of several volumes: put them all in one folder, and give the first by its path"

/* A name that ends in a dot, perhaps a letter, and a number. */
struct numbered {
    size_t stem_length; /* Up to the dot. */
    int digits;         /* 0 if the name does not end so. */
    unsigned long number;
};

/* `letter` is in lower case, or "". */
struct numbered parse_numbered(const char *name, const char *letter, size_t fewest_digits);

/* Whether there is a place to look for the other volumes of this input. */
bool volumes_can_be_found(const struct input *given);

/* Appends a volume, whose name is the first `stem_length` bytes of the given input's and then
 * `ending`. False if it is missing, or if the job failed. */
bool volumes_add(struct volumes *volumes, const struct input *given, struct job *job,
                 size_t stem_length, const char *ending);

/* Appends NAME.001, which is the given input, and those that follow it. */
void volumes_add_numbered(struct volumes *volumes, const struct input *given, struct job *job,
                          struct numbered name);

/* Fails the job if the input's name is that of NAME.002 or a later volume. */
void volumes_refuse_later_numbered(const struct input *given, struct job *job);

/* Fails the job for a volume that is not the one to give, whose name is built in the same way. */
void volumes_refuse_later(const struct input *given, struct job *job, size_t stem_length,
                          const char *ending);

size_t volumes_count(const struct volumes *volumes);
const struct volume_file *volumes_at(const struct volumes *volumes, size_t index);
void volumes_free(struct volumes *volumes);

#endif
