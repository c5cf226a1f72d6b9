/* Has libarchive decrypt a zip's member, or decode one of the rarer methods. It is shown the data
 * as a zip of one member that asks for only that step, since it cannot combine the two. */
#ifndef FOREIGN_READ_ZIP_FILTER_H
#define FOREIGN_READ_ZIP_FILTER_H

#include "formats/foreign/read/common/reader.h"
#include "formats/foreign/read/zip/deflate64.h"
#include "formats/foreign/read/zip/record.h"

/* Zeroed, it may be started or freed. */
struct zip_filter {
    struct reader *reader;
    struct archive *archive;
    struct byte_source source;
    struct buffer header;
    enum { SHOWING_HEADER, SHOWING_DATA, SHOWN_ALL } stage;
    bool is_encrypted;
    bool ended;
};

/* How many of a member's stored bytes belong to its encryption. */
uint64_t zip_encryption_overhead(const struct zip_record *record);

/* If these fail, so has the job, or the reader's member has a fault. */
void zip_filter_start_decrypting(struct zip_filter *filter, struct reader *reader,
                                 const struct zip_record *record, struct byte_source source);
void zip_filter_start_decoding(struct zip_filter *filter, struct reader *reader,
                               const struct zip_record *record, struct byte_source source);

/* The next bytes. None at the end, or with a fault. */
struct bytes zip_filter_take(struct zip_filter *filter);

void zip_filter_free(struct zip_filter *filter);

/* Gives the member a fault for damage, which with encryption may be a wrong passphrase instead. */
void zip_lose_to_damage(struct reader *reader, bool is_encrypted, const char *detail);

#endif
