/* Writes lines to standard output. Commands may use printf() as well: either way print_finish()
 * turns a failed write into the exit status. */
#ifndef CLI_OUTPUT_PRINT_H
#define CLI_OUTPUT_PRINT_H

#include "cli/output/line.h"

/* Comes before any output. */
void print_start(void);

/* Writes the line and a newline, clear of the progress line, and empties it. False once any output
 * has been lost. */
bool print_line(struct buffer *line);

/* Closes standard output. False, with a message unless the reader left, if any output was lost. */
bool print_finish(void);

#endif
