/* Writes members one after another: those of a tar or a zip through its own writer, and others
 * through libarchive. */
#ifndef FOREIGN_WRITE_WRITER_H
#define FOREIGN_WRITE_WRITER_H

#include "base/batch.h"
#include "formats/foreign/common/locales.h"
#include "formats/foreign/write/losses.h"
#include "formats/foreign/write/tar_writer.h"
#include "formats/foreign/write/zip_writer.h"

/* Zeroed, it may be freed. Its functions fail the job when they return false. */
struct foreign_writer {
    struct output *output;
    struct settings settings;
    struct losses losses;
    size_t unpolled; /* Bytes written since the last job_poll(). */
    struct zip_writer zip;
    struct tar_writer tar;
    struct compressor compressor; /* For all but a zip. */

    /* For the formats that libarchive writes. */
    struct locales locales;
    struct archive *archive;
    struct archive_entry *header;
    bool closed;
    uint64_t inodes; /* In a cpio, how many have been numbered. */
};

struct output_member {
    const harc_entry *entry; /* One that losses_admit() accepts. */
    bool size_unknown;       /* Only a zip allows it. */
    const struct hole *holes;
    size_t hole_count;
    uint64_t names;  /* In a cpio, how many the file has, if more than one. */
    bool same_inode; /* In a cpio, this is another name of the member before. */
};

bool writer_open(struct foreign_writer *writer, struct output *output, const char *format,
                 const harc_write_options *options);

/* It writes nothing more, so that unfinished output does not look whole. */
void writer_free(struct foreign_writer *writer);

/* The content that follows must have the entry's size exactly, holes included. */
bool writer_begin(struct foreign_writer *writer, const struct output_member *member);
bool writer_data(struct foreign_writer *writer, const uint8_t *data, size_t size);
bool writer_zeros(struct foreign_writer *writer, uint64_t size);
bool writer_end(struct foreign_writer *writer);
bool writer_finish(struct foreign_writer *writer);

/* Compresses what waits for a worker. Any thread may call it, beside the functions above. */
void writer_work(struct foreign_writer *writer);

#endif
