/* The members of a tar. */
#ifndef FOREIGN_READ_TAR_READER_H
#define FOREIGN_READ_TAR_READER_H

#include "formats/foreign/read/common/reader.h"

/* False if the job failed. */
bool tar_reader_open(struct reader *reader);

#endif
