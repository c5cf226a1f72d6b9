/* The formats that libarchive reads with little help: cpio, ar, rar, cab, lha and iso. */
#ifndef FOREIGN_READ_GENERIC_H
#define FOREIGN_READ_GENERIC_H

#include "formats/foreign/read/common/reader.h"

/* Both are false if the input is not of that kind, or if the job failed. */
bool generic_reader_open(struct reader *reader, enum family family);
bool generic_reader_open_rar(struct reader *reader, uint64_t start);

#endif
