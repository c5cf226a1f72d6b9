/* A zip's central directory. libarchive reads it too, but does not tell when it is missing or
 * disagrees with the members, and changes names on the way. */
#ifndef FOREIGN_READ_ZIP_DIRECTORY_H
#define FOREIGN_READ_ZIP_DIRECTORY_H

#include "base/input.h"

struct zip_record {
    uint64_t offset; /* Of the member's own header, in the input. */
    uint64_t size;
    uint32_t crc;
    uint32_t mode; /* With the type, as in stat. 0 if it was not made on Unix. */
    uint16_t method;
    bool encrypted;
    bool from_dos;
    const uint8_t *stored_name;
    size_t stored_name_size;
    const uint8_t *utf8_name; /* NULL if the name's encoding is not stated. */
    size_t utf8_name_size;
};

/* Zeroed, it is empty. */
struct zip_directory {
    struct buffer bytes;
    struct buffer records; /* In the order of their offsets. */
};

/* False if the input, which must be seekable, has no sound directory, or if the job failed. */
bool zip_directory_read(struct zip_directory *directory, const struct input *input);
void zip_directory_free(struct zip_directory *directory);

enum zip_header { ZIP_HEADER_SOUND, ZIP_HEADER_OTHER_NAME, ZIP_HEADER_MISSING };

/* Compares a member's own header with its record, and finds where its data starts. */
enum zip_header zip_check_header(const struct zip_record *record, const struct input *input,
                                 struct buffer *scratch, uint64_t *data_at);

#endif
