/* What a zip says of a member, in its central directory or in the member's own header. The layout
 * is that of PKWARE's APPNOTE.TXT, sections 4.3 to 4.6. */
#ifndef FOREIGN_READ_ZIP_RECORD_H
#define FOREIGN_READ_ZIP_RECORD_H

#include "formats/foreign/common/zip_numbers.h"
#include "formats/foreign/read/common/feed.h"

#define ZIP_MEMBER_SIGNATURE BYTES("PK\3\4")
#define ZIP_RECORD_SIGNATURE BYTES("PK\1\2")
#define ZIP_DESCRIPTOR_SIGNATURE BYTES("PK\7\10")

enum { ZIP_HEADER_SIZE = 30 };

struct zip_record {
    struct bytes name;
    struct bytes fields; /* The "extra field". */
    uint64_t size;
    uint64_t stored_size;
    uint32_t crc;
    uint32_t dos_time; /* The date is the upper half. */
    uint16_t flags;
    uint16_t method;
    bool is_zip64;

    /* Only the directory has these. */
    uint8_t host;
    uint8_t writer_version; /* Ten times the version of the format. */
    uint32_t attributes;
    uint32_t volume;
    uint64_t offset; /* Of the member's own header. */
};

/* Takes a record off the directory. False if there is no whole one. */
bool zip_parse_record(struct cursor *in, struct zip_record *record);

/* Passes over the member's header at the feed's position. The record points into `copy`. False if
 * there is no whole one. */
bool zip_read_header(struct feed *feed, struct buffer *copy, struct zip_record *record);

/* The content of a field, or nothing. */
struct bytes zip_find_field(struct bytes fields, uint16_t id);

/* Nothing unless the method is AES and its field is whole. */
struct bytes zip_aes_field(const struct zip_record *record);

/* The method of compression, which an encrypted member may state in a field. */
uint16_t zip_method(const struct zip_record *record);

/* 0 if the record has none. */
uint32_t zip_unix_mode(const struct zip_record *record);

#endif
