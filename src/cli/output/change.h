/* Prints how a path differs, for a diff and for the commands that tell what they change. */
#ifndef CLI_OUTPUT_CHANGE_H
#define CLI_OUTPUT_CHANGE_H

#include <harc/harc.h>

/* "added", "removed", "content" or "metadata". */
const char *change_name(harc_change change);

/* A harc_change_visitor that needs no context. It prints a line. */
int change_print(void *context, const char *path, harc_change change);

#endif
