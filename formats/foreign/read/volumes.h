/* The files of an archive that was split into volumes, read as one input. */
#ifndef FOREIGN_READ_VOLUMES_H
#define FOREIGN_READ_VOLUMES_H

#include "base/arena.h"
#include "formats/foreign/read/splice.h"

struct volume {
    struct stretch stretch; /* In the joined input. */
    const char *name;
};

/* Zeroed, it has no volumes. */
struct volumes {
    struct input joined; /* Open once there is a volume. It grows with each. */
    struct buffer list;
    /* What to tell the user if the archive ends too early, or NULL if no volume can be the cause.
     */
    const char *missing;
    struct arena arena;

    /* Only one file is open at a time, since a set may have thousands. */
    struct input file;
    const char *file_name;
};

#define VOLUMES_NEED_A_PATH                                                                        \
    "it is one of several volumes: put them all in one folder, and give the first by its path"

/* Whether there is a place to look for the other volumes of this input. */
bool volumes_can_be_found(const struct input *given);

/* Appends a volume, whose name is the first `stem_length` bytes of the given input's and then
 * `ending`. False if it is missing, or if the job failed. */
bool volumes_add(struct volumes *volumes, const struct input *given, size_t stem_length,
                 const char *ending);

/* Fails the job for a volume that is not the one to give, whose name is built in the same way. */
void volumes_refuse_later(const struct input *given, size_t stem_length, const char *ending);

size_t volumes_count(const struct volumes *volumes);
const struct volume *volumes_at(const struct volumes *volumes, size_t index);
void volumes_free(struct volumes *volumes);

#endif
