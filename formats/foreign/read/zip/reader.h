/* The members of a zip, by way of its central directory or of their own headers. */
#ifndef FOREIGN_READ_ZIP_READER_H
#define FOREIGN_READ_ZIP_READER_H

#include "formats/foreign/read/common/reader.h"

/* False if the input has no sound directory or cannot seek, or if the job failed. Sets *start to
 * where the zip begins. */
bool zip_reader_open(struct reader *reader, uint64_t *start);

/* For a pipe, and for a zip whose directory is lost. False if the job failed. */
bool zip_stream_open(struct reader *reader);

/* Whether zip_stream_open() gave the reader its format. */
bool zip_is_stream(const struct reader *reader);

#endif
