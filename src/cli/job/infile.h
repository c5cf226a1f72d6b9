/* Reads a file named on the command line, where "-" is standard input. Each function that fails
 * says why. */
#ifndef CLI_JOB_INFILE_H
#define CLI_JOB_INFILE_H

#include "base/buffer.h"

#include <harc/harc.h>

bool is_dash(const char *name);

/* The name to use in messages. */
const char *infile_name(const char *name);

/* Standard input can be read once: a second claim fails. */
bool claim_standard_input(void);

/* Claims it as the archive to read. */
bool infile_use_standard_input(harc_stream *in);

/* A descriptor for the caller to close, or -1. */
int infile_open(const char *name);

/* Appends the whole file. */
bool infile_read(const char *name, struct buffer *bytes);

/* Turns its bytes into text with text_decode(). */
bool infile_decode(const char *name, const struct buffer *bytes, const char *charset,
                   struct buffer *text);

#endif
