/* Steps through a zip's members, holding each against the central directory. */
#ifndef FOREIGN_READ_ZIP_READER_H
#define FOREIGN_READ_ZIP_READER_H

#include "formats/foreign/read/handle.h"
#include "formats/foreign/read/zip/directory.h"

/* Zeroed, it may be freed. */
struct zip_reader {
    struct zip_directory directory;
    size_t next;
    bool one_by_one; /* Each member gets a handle of its own, since one for all has failed. */
    struct archive_entry *placeholder; /* For a member whose header is lost. */
    bool is_empty;                     /* The current member needs no reading. */
    struct buffer scratch;
};

/* False if there is no sound directory, or if the job failed. */
bool zip_open(struct zip_reader *zip, struct handle *handle);
void zip_free(struct zip_reader *zip);

/* NULL after the last member. One that is lost comes with the handle's fault set. */
struct archive_entry *zip_next(struct zip_reader *zip, struct handle *handle);

/* For a zip whose `count` members were read without the directory: checks it, now that it is next.
 */
void zip_check_streamed(struct zip_reader *zip, struct handle *handle, uint64_t count);

#endif
