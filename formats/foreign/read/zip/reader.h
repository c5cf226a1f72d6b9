/* The members of a zip, by way of its central directory. */
#ifndef FOREIGN_READ_ZIP_READER_H
#define FOREIGN_READ_ZIP_READER_H

#include "formats/foreign/read/common/reader.h"

/* False if the input has no sound directory or cannot seek, or if the job failed. Sets *start to
 * where the zip begins. */
bool zip_reader_open(struct reader *reader, uint64_t *start);

#endif
