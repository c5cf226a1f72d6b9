/* The flag --shard I/N, which create and extract share. */
#ifndef CLI_ARGS_SHARD_H
#define CLI_ARGS_SHARD_H

#include "cli/args/args.h"

/* Leaves the numbers alone if the flag is absent. On a bad value it says why and returns false. */
bool args_shard(const struct args *args, uint32_t *index, uint32_t *count);

#endif
