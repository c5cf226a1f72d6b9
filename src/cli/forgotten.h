/* Notices when `create` is given no name for the archive, before that costs a file. */
#ifndef CLI_FORGOTTEN_H
#define CLI_FORGOTTEN_H

#include "cli/args.h"

/* True, with a message that shows what to type, if the operands are not ARCHIVE PATH... */
bool answer_forgotten_name(const struct args *args);

#endif
