/* Reads a command line by GNU tar's rules, with old-style letters, shortened long options and
 * TAR_OPTIONS. */
#ifndef CLI_TAR_PARSE_H
#define CLI_TAR_PARSE_H

#include "base/arena.h"
#include "cli/args/args.h"

/* `words` ends with NULL. Each operand becomes the flag "add-file", since its place among the flags
 * matters. On bad usage it says why and returns false. args_free() is due either way, and the
 * values may point into `arena`. */
bool tar_parse(struct args *args, const struct command *command, struct arena *arena,
               char *const *words);

#endif
