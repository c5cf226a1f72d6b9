/* Reads the output of `uniq -c`, whose lines are a count in seven columns, a space, and a name that
 * is not quoted in any way. */
#ifndef WEIGHTS_COUNTS_H
#define WEIGHTS_COUNTS_H

#include "weights/row.h"

/* Whether every line of the reader's text has that form. */
bool counts_recognise(const struct row_reader *reader);

/* Gives the next line of such a text, and sets the reader's `line`. False at the end. The count of
 * empty lines gets a newline for its name. */
bool counts_read(struct row_reader *reader, const char **name, const char **count);

#endif
