/* The index at the end of a 7z, as 7-Zip's 7zFormat.txt lays it out. libarchive reads it too, but
 * does not tell a member's methods or whether it has a mode, and changes names and early times. */
#ifndef FOREIGN_READ_7Z_INDEX_H
#define FOREIGN_READ_7Z_INDEX_H

#include "base/wire.h"
#include "io/input.h"

enum {
    SEVENZIP_START_SIZE = 32,
    SEVENZIP_MAX_CODERS = 8,
    /* The most files, and the most blocks. A file may take one bit of an index that is itself
     * compressed, so without a limit a tiny 7z could ask for any amount of memory. */
    SEVENZIP_MAX_COUNT = 1 << 24
};

/* The tags of the index's fields. */
enum {
    TAG_END = 0x00,
    TAG_HEADER = 0x01,
    TAG_ARCHIVE_PROPERTIES = 0x02,
    TAG_MAIN_STREAMS = 0x04,
    TAG_FILES = 0x05,
    TAG_PACK_INFO = 0x06,
    TAG_UNPACK_INFO = 0x07,
    TAG_SUBSTREAMS = 0x08,
    TAG_SIZE = 0x09,
    TAG_CRC = 0x0A,
    TAG_FOLDER = 0x0B,
    TAG_UNPACK_SIZE = 0x0C,
    TAG_STREAM_COUNT = 0x0D,
    TAG_EMPTY_STREAM = 0x0E,
    TAG_EMPTY_FILE = 0x0F,
    TAG_ANTI = 0x10,
    TAG_NAME = 0x11,
    TAG_MTIME = 0x14,
    TAG_ATTRIBUTES = 0x15,
    TAG_ENCODED_HEADER = 0x17
};

struct sevenzip_crc {
    bool is_stated;
    uint32_t value;
};

/* Files that were compressed together. The format's word for it is "folder". */
struct sevenzip_block {
    uint64_t packed_at; /* From the end of the archive's first 32 bytes. */
    uint64_t packed_size;
    uint64_t size;
    struct sevenzip_crc crc;
    uint64_t file_count;
    uint64_t methods[SEVENZIP_MAX_CODERS];
    size_t method_count;

    /* The block's own parts of the index, as they stand there. */
    uint64_t packed_count;
    struct bytes packed_sizes;
    struct bytes coders;
    struct bytes unpacked_sizes;
    size_t last_coder; /* The one whose output is the block's. */
};

/* A file's content. */
struct sevenzip_stream {
    size_t block;
    uint64_t offset; /* In the block. */
    uint64_t size;
    struct sevenzip_crc crc;
};

struct sevenzip_file {
    struct bytes name; /* UTF-16LE. */
    uint64_t mtime;
    uint32_t attributes;
    bool has_mtime;
    bool has_stream; /* Such files have the streams in order. */
    bool is_folder;
    bool is_deletion; /* An "anti-item", by which an update removes a file. */
};

/* Zeroed, it is empty. It points into the bytes that it was parsed from. */
struct sevenzip_index {
    bool is_encoded;   /* The real index is the content of the one stream. */
    bool has_too_many; /* A count is over SEVENZIP_MAX_COUNT. */
    struct buffer blocks;
    struct buffer streams;
    struct buffer files;
};

/* The first 32 bytes, which say where the index is. */
struct sevenzip_start {
    uint64_t index_at; /* From their end. */
    uint64_t index_size;
    uint32_t index_crc;
};

/* False unless the signature and their checksum are right. */
bool sevenzip_parse_start(struct bytes bytes, struct sevenzip_start *start);

/* Whether the 7z at `offset` ends where the input does. */
bool sevenzip_ends_input(const struct input *input, struct job *job, uint64_t offset);

/* HARC_OK, HARC_DAMAGED, HARC_OVER_LIMIT or HARC_NO_MEMORY. It replaces what the index held. */
harc_status sevenzip_parse_index(struct sevenzip_index *index, struct bytes bytes);
void sevenzip_index_free(struct sevenzip_index *index);

#endif
