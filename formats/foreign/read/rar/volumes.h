/* Presents a rar to libarchive as a single volume. Left to itself, libarchive takes the end of a
 * volume for the end of the set, and drops a file whose start it has not seen. */
#ifndef FOREIGN_READ_RAR_VOLUMES_H
#define FOREIGN_READ_RAR_VOLUMES_H

#include "formats/foreign/read/common/reader.h"
#include "formats/foreign/read/common/splice.h"
#include "formats/foreign/read/rar/header.h"

/* Zeroed, it may be freed, and the checks below find nothing. */
struct rar_volumes {
    struct splice joined;
    enum rar_version version;
    struct buffer traits; /* A struct rar_traits for each file whose header is sound. */
    harc_status fault;    /* Why the headers could not be followed to the set's end. */
    char cause[CAUSE_SIZE];
};

/* Walks the headers of the rar at `start`, and of any later volumes, and starts the reader's feed
 * on the joined archive. False if the job failed. */
bool rar_volumes_read(struct rar_volumes *rar, struct reader *reader, uint64_t start);
void rar_volumes_free(struct rar_volumes *rar);

/* Adds to the reader's member, which is the file `index`, what libarchive does not tell. */
void rar_finish_member(const struct rar_volumes *rar, struct reader *reader, uint64_t index);

/* For when decoding that file has ended. Some builds of libarchive fail on sound files of a kind,
 * so the failure of such a file is not called damage. */
void rar_explain_fault(const struct rar_volumes *rar, struct reader *reader, uint64_t index);

/* For when libarchive has found the end. */
void rar_check_end(const struct rar_volumes *rar, struct reader *reader);

/* For when it has stopped after `count` files: gives the member a better cause, if there is one. */
void rar_explain_stop(const struct rar_volumes *rar, struct reader *reader, uint64_t count);

#endif
