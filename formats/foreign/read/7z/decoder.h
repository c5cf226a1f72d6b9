/* Has libarchive decode a 7z, one block at a time. It is shown each block as an archive of one
 * file, so a block that it cannot decode costs no other. */
#ifndef FOREIGN_READ_7Z_DECODER_H
#define FOREIGN_READ_7Z_DECODER_H

#include "formats/foreign/read/7z/index.h"
#include "formats/foreign/read/common/handle.h"
#include "formats/foreign/read/common/splice.h"

/* Zeroed but for the first two fields, it is ready. */
struct sevenzip_decoder {
    struct reader *reader;
    uint64_t origin; /* Where the archive starts in the input. */

    const struct sevenzip_block *block; /* The one that is open, or NULL. */
    struct splice shown;                /* For its owner to free. */
    uint64_t position;                  /* In the block, of the first of `decoded`. */
    struct bytes decoded;               /* Not yet passed on. */
    harc_status fault;                  /* Of all the rest of the block. */
    char cause[CAUSE_SIZE];

    /* The stream that is being read. */
    const struct sevenzip_stream *stream;
    uint32_t crc;
};

/* The next bytes of a stream. Those of one block must be read in order. False at its end, by when
 * the reader's member has any fault. */
bool sevenzip_decode(struct sevenzip_decoder *decoder, const struct sevenzip_index *index,
                     const struct sevenzip_stream *stream, struct data_run *block);

/* Must come before the index is replaced. */
void sevenzip_decoder_reset(struct sevenzip_decoder *decoder);

#endif
