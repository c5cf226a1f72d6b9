/* Reads a member's data back from the zip that is being written. */
#include "formats/foreign/write/readback.h"

#include "formats/foreign/inflater.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK = 16 << 10 };

/* The part of a member's coded data that is not yet read. */
struct original {
    struct foreign_writer *writer;
    uint64_t offset;
    uint64_t left;
    struct zip_cipher *cipher; /* Or NULL. */
    uint8_t chunk[CHUNK];
};

bool readback_is_possible(const struct foreign_writer *writer)
{
    return writer->zip.out.access == ZIP_REWRITABLE_AND_READABLE;
}

static bool start_decrypting(struct original *original)
{
    const struct zip_writer *zip = &original->writer->zip;
    struct zip_preamble preamble;
    if (!zip_output_read(&zip->out, &preamble, sizeof preamble, original->offset))
        return false;
    original->offset += sizeof preamble;
    original->left -= sizeof preamble + ZIP_TAG_SIZE;
    struct zip_keys keys;
    if (zip_keys_derive(zip->job, zip->passphrase, preamble.salt, &keys))
        original->cipher = zip_cipher_new(zip->job, &keys);
    explicit_bzero(&keys, sizeof keys);
    return original->cipher != NULL;
}

/* It gives nothing at the end. */
static bool read_chunk(struct original *original, struct bytes *bytes)
{
    const size_t size = original->left < CHUNK ? (size_t)original->left : CHUNK;
    *bytes = (struct bytes){original->chunk, size};
    if (!zip_output_read(&original->writer->zip.out, original->chunk, size, original->offset))
        return false;
    original->offset += size;
    original->left -= size;
    return !original->cipher || zip_cipher_apply(original->cipher, original->chunk, size);
}

static bool copy_stored(struct original *original)
{
    for (struct bytes bytes; original->left > 0;)
        if (!read_chunk(original, &bytes) || !writer_data(original->writer, bytes.data, bytes.size))
            return false;
    return true;
}

static bool inflate_all(struct original *original, struct inflater *inflater, uint64_t size)
{
    const struct output *output = original->writer->output;
    uint8_t content[CHUNK];
    for (struct bytes coded = {0}; size > 0;) {
        if (coded.size == 0 && !read_chunk(original, &coded))
            return false;
        const struct inflated inflated =
            inflater_step(inflater, &coded, content, size < CHUNK ? (size_t)size : CHUNK);
        size -= inflated.size;
        if (inflated.outcome != INFLATE_GOES_ON && size > 0)
            return job_fail_errno(output->job, EIO, output->name, "read back");
        if (!writer_data(original->writer, content, inflated.size))
            return false;
    }
    return true;
}

static bool copy_deflated(struct original *original, uint64_t size)
{
    struct inflater *inflater = inflater_new();
    const bool copied = inflater ? inflate_all(original, inflater, size)
                                 : job_no_memory(original->writer->output->job);
    free(inflater);
    return copied;
}

bool readback_write(struct foreign_writer *writer, size_t number, const harc_entry *entry)
{
    struct zip_member member;
    if (!zip_writer_flush_member(&writer->zip, number, &member))
        return false;
    if (!writer_begin(writer, &(struct output_member){.entry = entry}))
        return false;
    if (entry->size == 0)
        return writer_end(writer);
    struct original original = {
        .writer = writer, .offset = member.data_at, .left = member.stored_size};
    const bool copied =
        (!member.is_encrypted || start_decrypting(&original)) &&
        (member.is_deflated ? copy_deflated(&original, entry->size) : copy_stored(&original));
    zip_cipher_free(original.cipher);
    return copied && writer_end(writer);
}
