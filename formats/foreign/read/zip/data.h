/* Decrypts, decodes and checks the content of a zip's member. */
#ifndef FOREIGN_READ_ZIP_DATA_H
#define FOREIGN_READ_ZIP_DATA_H

#include "formats/foreign/read/zip/filter.h"
#include "formats/foreign/read/zip/stored.h"

/* Zeroed, it may be started or freed. */
struct zip_data {
    struct zip_stored stored;
    enum { ZIP_DATA_UNREAD, ZIP_DATA_DECODING, ZIP_DATA_DECODED, ZIP_DATA_CHECKED } stage;
    uint16_t method;
    uint64_t size; /* So far. */
    uint32_t crc;

    struct zip_filter decrypter;
    struct zip_filter decoder;
    struct deflate64 *deflate64;
    struct inflater *inflater;
    struct bytes coded; /* What the inflater has yet to take. */
    uint8_t *inflated;
};

/* As zip_stored_start(). What the record points to must last as long as the member. */
void zip_data_start(struct zip_data *data, struct reader *reader, const struct zip_record *record,
                    enum zip_extent extent);

/* As `read` in struct format_reader. */
bool zip_data_read(struct zip_data *data, struct data_run *block);

void zip_data_free(struct zip_data *data);

#endif
