/* Tells by its name that a file is a volume of a set, and finds the others: NAME.001, NAME.002...
 * as 7-Zip splits an archive of any format, and NAME.z01, NAME.z02... NAME.zip. The volumes of a
 * rar are archives in themselves, which rar/volumes.h handles. */
#ifndef FOREIGN_READ_SPLIT_H
#define FOREIGN_READ_SPLIT_H

#include "io/volumes.h"

/* The input to read: the joined volumes, or `given` if that is no volume. NULL if the job failed.
 */
struct input *split_join(struct volumes *volumes, struct input *given, struct job *job);

#endif
