/* The files named on the command line, where "-" is standard input or output. Each function that
 * fails says why. */
#ifndef CLI_JOB_INFILE_H
#define CLI_JOB_INFILE_H

#include "base/buffer.h"

#include <harc/harc.h>

#include <sys/stat.h>

bool is_dash(const char *name);

/* The name to use in messages. */
const char *infile_name(const char *name);

/* As stat(), where "-" stands for the descriptor `dash`. It says nothing. */
bool look_up_file(const char *name, int dash, struct stat *found);

/* Whether it is known to be no file, folder or disk, and so can be read only once. */
bool infile_is_pipe(const char *name);

/* The library's stream for writing the archive `name`, or for contents with "-". */
harc_stream output_stream(const char *name);

/* False, with a message, if the name looks like one on another machine. `remedy` says how to name a
 * local file so. */
bool check_name_is_local(const char *name, const char *remedy);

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
