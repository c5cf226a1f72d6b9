/* Writes a zip whose members are compressed by the workers, which libarchive cannot do. */
#ifndef FOREIGN_WRITE_ZIP_WRITER_H
#define FOREIGN_WRITE_ZIP_WRITER_H

#include "base/arena.h"
#include "formats/foreign/write/deflate_queue.h"
#include "formats/foreign/write/settings.h"
#include "formats/foreign/write/zip_output.h"
#include "formats/foreign/write/zip_records.h"

/* Zeroed, it may be freed. Its functions fail the job when they return false. */
struct zip_writer {
    struct job *job;
    const struct settings *settings;
    struct zip_output out;
    struct buffer passphrase;  /* Empty unless it encrypts. */
    struct zip_cipher *cipher; /* For the member that is being written. */
    struct deflate_queue *queue;

    struct buffer members; /* All that have begun, for the directory. */
    struct arena names;
    size_t members_written;
    struct spool held; /* The data of a member whose header cannot be written yet. */
};

/* Nothing must have been written to the output yet. */
bool zip_writer_open(struct zip_writer *zip, struct output *output, const struct settings *settings,
                     const harc_write_options *options);
void zip_writer_free(struct zip_writer *zip);

/* Starts a file, a folder or a symlink, whose time fits 32 bits without a sign. Unless the size is
 * unknown, a file's content must have exactly the entry's size. */
bool zip_writer_begin(struct zip_writer *zip, const harc_entry *entry, bool size_unknown);
bool zip_writer_data(struct zip_writer *zip, const uint8_t *data, size_t size);
bool zip_writer_end(struct zip_writer *zip);
bool zip_writer_finish(struct zip_writer *zip);

/* Members are numbered from 1, so this is also the newest one's number. */
size_t zip_writer_count(const struct zip_writer *zip);

/* Makes sure that a member has reached the output, and describes it. It comes between members. */
bool zip_writer_flush_member(struct zip_writer *zip, size_t number, struct zip_member *member);

#endif
