/* The bytes of a list file, held to its limits before much of it is in memory. */
#ifndef CLI_JOB_LIST_FILE_H
#define CLI_JOB_LIST_FILE_H

#include "base/buffer.h"

enum list_form {
    LIST_OF_LINES,
    LIST_OF_LINES_IN_CHARSET, /* The encoding is stated, and may have NUL bytes anywhere. */
    LIST_OF_RAW_ITEMS         /* A NUL ends each. */
};

/* Fills the empty `bytes`, or says why not. */
bool list_file_read(const char *name, enum list_form form, struct buffer *bytes);

/* For a list that is refused as text. */
void list_file_hint(const struct buffer *bytes);

#endif
