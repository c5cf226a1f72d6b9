/* A harc archive that was split into NAME.001, NAME.002... */
#ifndef HARC_SPLIT_CONTAINER_H
#define HARC_SPLIT_CONTAINER_H

#include "io/volumes.h"

/* If the input, which has just been opened, is the first volume of one, it gives the bytes of all
 * from now on. `volumes` must outlive it. A later volume fails the job, which makes this false. */
bool split_container_join(struct volumes *volumes, struct input *input, struct job *job);

/* Fails the job if the file is a volume of one, which cannot be changed by itself. */
bool split_container_refuse(struct job *job, const char *path);

/* Reports the volume for want of which the joined input has no end, if there is one. */
void split_container_report_missing(const struct volumes *volumes, const struct input *input,
                                    struct job *job);

#endif
