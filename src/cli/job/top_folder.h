/* Names the folder that --one-top-level keeps an archive's entries in. */
#ifndef CLI_JOB_TOP_FOLDER_H
#define CLI_JOB_TOP_FOLDER_H

#include "base/buffer.h"

/* Sets `folder` to `given` or, if that is NULL, to the archive's name without its folders and its
 * ending: "src" for "dl/src.tar.gz". False, with a message, if that leaves nothing. */
bool top_folder_choose(struct buffer *folder, const char *given, const char *archive);

#endif
