/* The part of a 7z's index that says where the blocks are, and how they divide into files. */
#ifndef FOREIGN_READ_7Z_STREAMS_H
#define FOREIGN_READ_7Z_STREAMS_H

#include "formats/foreign/read/7z/index.h"

/* Parses a number of files or blocks, of which `earlier` have been counted already. If there are
 * too many, it fails the parser, marks the index and returns 0. */
uint64_t sevenzip_parse_count(struct cursor *in, struct sevenzip_index *index, uint64_t earlier);

/* Fills in the index's blocks and streams. Running out of memory fails the parser too. */
void sevenzip_parse_streams(struct cursor *in, struct sevenzip_index *index);

#endif
