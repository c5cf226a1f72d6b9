/* The coders and filters of 7z, by name, and which of them libarchive can be trusted with. */
#ifndef FOREIGN_READ_7Z_METHODS_H
#define FOREIGN_READ_7Z_METHODS_H

#include "formats/foreign/read/7z/index.h"
#include "formats/foreign/read/reader.h"

/* The reader's member, which is in that block, has a fault. Where the block's methods are or may be
 * the reason, this says so in its place. */
void sevenzip_explain_fault(struct reader *reader, const struct sevenzip_block *block);

#endif
