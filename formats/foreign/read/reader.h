/* The members of an archive of any format, one after another. No damage passes unreported. */
#ifndef FOREIGN_READ_READER_H
#define FOREIGN_READ_READER_H

#include "formats/foreign/read/zip/reader.h"

/* Zeroed, it may be freed. */
struct reader {
    struct handle handle; /* Holds the current member's fault. */
    struct zip_reader zip;
    bool by_directory;
    char format[48];
    uint64_t count;
    bool skipped_damage;

    struct archive_entry *header; /* The current member's. */
    bool unread;                  /* libarchive has not yet passed that member's end. */
    bool has_sum;                 /* cpio's optional sum of the bytes, which libarchive ignores. */
    uint32_t sum_left;
};

/* False if the job failed or, with the job untouched, if the input is no archive. */
bool reader_open(struct reader *reader, struct input *input, const harc_read_options *options);
void reader_free(struct reader *reader);

/* Moves to the next member. False after the last, when the rest has been checked. */
bool reader_next(struct reader *reader);

/* The member's next bytes. False at its end, by when any fault is known. */
bool reader_read(struct reader *reader, struct block *block);

/* Passes over the rest of the member, which finds a fault only if the archive ends there. */
void reader_skip(struct reader *reader);

#endif
