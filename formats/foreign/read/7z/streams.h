/* The part of a 7z's index that says where the blocks are, and how they divide into files. */
#ifndef FOREIGN_READ_7Z_STREAMS_H
#define FOREIGN_READ_7Z_STREAMS_H

#include "formats/foreign/read/7z/index.h"

/* Fills in the index's blocks and streams. Running out of memory fails the parser too. */
void sevenzip_parse_streams(struct parser *parser, struct sevenzip_index *index);

#endif
