/* Notices when `create` or `add` is given no name for the archive, before that costs a file. */
#ifndef CLI_ARGS_MISSING_ARCHIVE_NAME_H
#define CLI_ARGS_MISSING_ARCHIVE_NAME_H

#include "cli/args/args.h"

/* True, with a message that shows what to type, if the operands are not ARCHIVE PATH... */
bool report_missing_archive_name(const struct args *args);

#endif
