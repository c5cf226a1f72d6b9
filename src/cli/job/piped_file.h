/* Archives standard input, or a command's output, as the file that --stdin-name names. */
#ifndef CLI_JOB_PIPED_FILE_H
#define CLI_JOB_PIPED_FILE_H

#include "cli/args/args.h"
#include "cli/job/lists.h"

#include <harc/harc.h>

/* False, with a message, if the flag is given and standard input cannot be archived beside
 * `paths`. */
bool piped_file_claim(const struct args *args, const struct list *paths);

/* Does nothing without the flag. */
harc_status piped_file_add(harc_writer *writer, const struct args *args);

#endif
