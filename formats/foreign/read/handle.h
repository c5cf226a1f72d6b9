/* A libarchive handle for reading, with its results graded and put in harc's words. */
#ifndef FOREIGN_READ_HANDLE_H
#define FOREIGN_READ_HANDLE_H

#include "formats/foreign/locales.h"
#include "formats/foreign/read/charset.h"
#include "formats/foreign/read/detect.h"
#include "formats/foreign/read/feed.h"

#include <archive_entry.h>

/* How a handle is set up. */
enum reading {
    READ_TAR,
    READ_UNIX,
    READ_ZIP_DIRECTORY, /* All members, by way of the directory. */
    READ_ZIP_MEMBER,    /* One member, whose name does not matter. */
    READ_ZIP_STREAM,    /* All members, without the directory. */
    READ_OTHER
};

/* Zeroed, it may be freed. */
struct handle {
    struct job *job;
    const char *name; /* The archive's. */
    harc_read_options options;
    struct detected detected;
    struct locales locales;
    struct charset charset;

    struct archive *archive;
    enum reading reading;
    locale_t locale;
    struct feed feed;

    struct buffer passphrase; /* The last one given. */
    bool passphrase_given;
    bool passphrase_refused;

    /* Of the current member. */
    harc_status fault;
    char cause[320];
    bool stopped; /* libarchive can go no further. */
};

struct block {
    const uint8_t *data;
    size_t size;
    uint64_t offset;
};

bool handle_init(struct handle *handle, struct input *input, const harc_read_options *options);
void handle_free(struct handle *handle);

/* Starts afresh at the input's position. False if libarchive knows no such format there. */
bool handle_open(struct handle *handle, enum reading reading);

/* Whether libarchive converts the names to UTF-8, and composes their accents. */
bool handle_converts_names(const struct handle *handle);

/* Returns libarchive's result, but ARCHIVE_OK for a mere warning about a name's encoding. For an
 * error it sets the fault, and for a warning only the cause. */
int handle_next(struct handle *handle, struct archive_entry **header);

/* False at the end of the member, or with a fault. */
bool handle_read(struct handle *handle, struct archive_entry *header, struct block *block);
void handle_skip(struct handle *handle);

void handle_lose(struct handle *handle, harc_status fault, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* "zip", "tar" and so on, once a header has been asked for. */
const char *handle_format(const struct handle *handle);

/* How many bytes libarchive has used since the handle was opened, or where it has moved to. */
uint64_t handle_position(const struct handle *handle);

#endif
