/* The members of a zip, in the order of their own headers: for a pipe, and for a zip whose
 * directory is lost. */
#ifndef FOREIGN_READ_ZIP_STREAM_H
#define FOREIGN_READ_ZIP_STREAM_H

#include "formats/foreign/read/common/reader.h"

/* False if the job failed. */
bool zip_stream_open(struct reader *reader);

/* Whether zip_stream_open() gave the reader its format. */
bool zip_is_stream(const struct reader *reader);

#endif
