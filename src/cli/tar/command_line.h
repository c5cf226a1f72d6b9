/* Reads a command line by tar's rules: old-style letters, shortened long options and TAR_OPTIONS.
 */
#ifndef CLI_TAR_COMMAND_LINE_H
#define CLI_TAR_COMMAND_LINE_H

#include "base/arena.h"
#include "cli/args/args.h"

/* `words` ends with NULL. Each operand becomes the flag "add-file", since its place among the flags
 * matters. On bad usage it says why and returns false. args_free() is due either way, and the
 * values may point into `arena`. */
bool tar_parse(struct args *args, struct arena *arena, const struct command *command,
               char *const *words);

#endif
