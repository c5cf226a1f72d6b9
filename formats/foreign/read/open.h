/* Picks the reader for an archive's format. */
#ifndef FOREIGN_READ_OPEN_H
#define FOREIGN_READ_OPEN_H

#include "formats/foreign/read/common/reader.h"

/* False if the job failed or, with the job untouched, if the input is no archive. */
bool reader_open(struct reader *reader, struct input *input, struct job *job,
                 const harc_read_options *options, const struct request *request);
void reader_free(struct reader *reader);

#endif
