/* Makes a list from what the segments say of themselves. */
#ifndef HARC_FOLDER_REBUILD_H
#define HARC_FOLDER_REBUILD_H

#include "formats/harc/folder/folder_input.h"

/* It does nothing unless the input's list is lost. It reads every segment, and writes nothing.
 * False if the job failed. */
bool folder_rebuild_list(struct input *input, struct job *job);

#endif
