/* The members of a 7z. */
#ifndef FOREIGN_READ_7Z_READER_H
#define FOREIGN_READ_7Z_READER_H

#include "formats/foreign/read/7z/index.h"
#include "formats/foreign/read/common/reader.h"

/* The archive begins at `start` in the input, which must be seekable. False if the job failed. */
bool sevenzip_reader_open(struct reader *reader, uint64_t start);

#endif
