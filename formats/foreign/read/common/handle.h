/* The reader's libarchive handle, whose errors become faults of its member. */
#ifndef FOREIGN_READ_HANDLE_H
#define FOREIGN_READ_HANDLE_H

#include "formats/foreign/read/common/reader.h"

#include <archive_entry.h>

/* Starts afresh at the feed's position. False if libarchive finds no format of the family there. */
bool handle_open(struct reader *reader, enum family family);

/* Returns libarchive's result, but ARCHIVE_OK for a mere warning about a name's encoding. */
int handle_next(struct reader *reader, struct archive_entry **header);

/* False at the end of the member, or with a fault. */
bool handle_read(struct reader *reader, struct data_run *block);
void handle_skip(struct reader *reader);

/* Gives the member the fault that libarchive's `result` stands for. */
void handle_explain(struct reader *reader, int result);

#define NO_ERROR_TEXT "it cannot be decoded"

/* The first line of libarchive's last message, or NO_ERROR_TEXT if it gave none. */
struct error_text {
    char text[160];
};
struct error_text libarchive_error(struct archive *archive);

#endif
