/* The flags, methods, hosts and fields of a zip, as PKWARE's APPNOTE.TXT numbers them. */
#ifndef FOREIGN_ZIP_NUMBERS_H
#define FOREIGN_ZIP_NUMBERS_H

enum {
    ZIP_ENCRYPTED = 0x01,
    ZIP_HAS_DESCRIPTOR = 0x08, /* The CRC and the sizes follow the data. */
    ZIP_STRONGLY_ENCRYPTED = 0x40,
    ZIP_UTF8 = 0x800,
    ZIP_DIRECTORY_IS_ENCRYPTED = 0x2000
};

enum { ZIP_STORE = 0, ZIP_DEFLATE = 8, ZIP_DEFLATE64 = 9, ZIP_AES = 99 };

enum { ZIP_HOST_DOS = 0, ZIP_HOST_UNIX = 3 };

enum {
    ZIP_FIELD_ZIP64 = 0x0001,
    ZIP_FIELD_NTFS = 0x000A,
    ZIP_FIELD_TIMES = 0x5455,
    ZIP_FIELD_OLD_UNIX = 0x5855,
    ZIP_FIELD_UNICODE_PATH = 0x7075,
    ZIP_FIELD_SHORT_OWNER = 0x7855,
    ZIP_FIELD_OWNER = 0x7875,
    ZIP_FIELD_AES = 0x9901
};

/* The versions of the format that brought zip64 and AES, times ten. */
enum { ZIP64_VERSION = 45, ZIP_AES_VERSION = 51 };

enum { ZIP_AES_FIELD_SIZE = 7 };

#endif
