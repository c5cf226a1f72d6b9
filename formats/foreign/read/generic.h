/* The formats that libarchive reads with little help: cpio, ar, rar, cab, lha and iso. */
#ifndef FOREIGN_READ_GENERIC_H
#define FOREIGN_READ_GENERIC_H

#include "formats/foreign/read/common/reader.h"

/* False if the input is not of that family, or if the job failed. */
bool generic_reader_open(struct reader *reader, enum family family, uint64_t rar_start);

#endif
