/* A libarchive handle for reading, whose errors become faults of the reader's member. */
#ifndef FOREIGN_READ_HANDLE_H
#define FOREIGN_READ_HANDLE_H

#include "formats/foreign/read/common/reader.h"

#include <archive_entry.h>

/* Zeroed, it may be opened or freed. */
struct handle {
    struct reader *reader;
    struct feed *feed;
    struct archive *archive;
    const char *way_out; /* Of what libarchive cannot decode. */
    bool converts_names; /* libarchive turns them into UTF-8, and composes their accents. */
    bool stopped;        /* libarchive can go no further. */
};

/* Starts afresh at the feed's position. False if libarchive finds no format of the family there. */
bool handle_open(struct handle *handle, struct reader *reader, struct feed *feed,
                 enum family family);
void handle_free(struct handle *handle);

/* Returns libarchive's result, but ARCHIVE_OK for a mere warning about a name's encoding. */
int handle_next(struct handle *handle, struct archive_entry **header);

/* False at the end of the member, or with a fault. */
bool handle_read(struct handle *handle, struct data_run *block);
void handle_skip(struct handle *handle);

/* Gives the member the fault that libarchive's `result` stands for. */
void handle_explain(struct handle *handle, int result);

#define NO_ERROR_TEXT "it cannot be decoded"

/* The first line of libarchive's last message, or NO_ERROR_TEXT if it gave none. */
struct error_text {
    char text[160];
};
struct error_text libarchive_error(struct archive *archive);

#endif
