/* Notices that a command line lacks the archive's name, before that costs a file. */
#ifndef CLI_JOB_ARCHIVE_NAME_H
#define CLI_JOB_ARCHIVE_NAME_H

#include "cli/job/writing.h"

/* True, with a message that shows what to type, if the operands are not ARCHIVE PATH... */
bool report_missing_archive_name(const struct args *args, enum writing_goal goal);

#endif
