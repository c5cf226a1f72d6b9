/* The records of a zip file, as PKWARE's APPNOTE.TXT lays them out. Each function appends to a
 * buffer, in which a failure shows. */
#ifndef FOREIGN_WRITE_ZIP_RECORDS_H
#define FOREIGN_WRITE_ZIP_RECORDS_H

#include "base/buffer.h"

/* A 32-bit size or offset with this value says that the true one is in a zip64 field. */
#define ZIP64_MARK UINT32_MAX

struct zip_member {
    const char *name; /* A folder's ends in a slash. */
    uint32_t mode;    /* With the type, as in st_mode. */
    uint32_t mtime;
    uint32_t dos_time;
    uint32_t uid;
    uint32_t gid;
    uint32_t crc;
    bool is_deflated;
    bool is_encrypted;
    bool has_bare_header; /* Only the directory has its time and owner fields. */
    bool has_descriptor;  /* The CRC and the sizes follow the data, and are not in the header. */
    bool has_wide_sizes;  /* In the header and the descriptor, they take 64 bits. */
    uint64_t size;
    uint64_t stored_size;
    uint64_t header_at;
    uint64_t data_at;
};

/* The date in the high half, and the time of day in the low. It covers 1980 to 2107. */
uint32_t zip_dos_time(uint32_t mtime, bool in_utc);

/* Its length does not depend on the CRC or the sizes. */
void zip_put_header(struct buffer *out, const struct zip_member *member);
void zip_put_descriptor(struct buffer *out, const struct zip_member *member);
void zip_put_directory_entry(struct buffer *out, const struct zip_member *member);
void zip_put_end(struct buffer *out, uint64_t members, uint64_t directory_at,
                 uint64_t directory_size);

#endif
