/* Sizes and offsets that have wrapped at 4 GiB. */
#include "formats/foreign/read/zip/wrapped.h"

#define ZLIB_CONST
#include <zlib.h>

#define WRAP ((uint64_t)1 << 32)

enum {
    BEST_DEFLATE_RATIO = 1032, /* 258 bytes from two bits. */
    SAMPLE = 32 << 10,
    FINDER_VERSION = 21
};

/* Raises the record's offset by multiples of 4 GiB to where its header is, at `least` or later. */
static bool find_header(struct zip_record *record, struct feed *feed, uint64_t least)
{
    struct buffer copy = {0};
    bool found = false;
    record->offset = least + (uint32_t)(record->offset - least);
    while (!found && feed_move(feed, record->offset)) {
        struct zip_record header;
        found = zip_read_header(feed, &copy, &header) && bytes_equal(header.name, record->name);
        if (!found)
            record->offset += WRAP;
    }
    buffer_free(&copy);
    return found;
}

bool zip_unwrap_offsets(struct zip_record *records, size_t count, struct input *input,
                        struct job *job, uint64_t directory_start)
{
    struct feed feed = {0};
    feed_start(&feed, input, job);
    bool found = true;
    for (size_t at = 0; found && at < count; at++) {
        struct zip_record *record = &records[at];
        const uint64_t least = record->offset + ZIP_HEADER_SIZE + record->stored_size;
        const bool is_last = at + 1 == count;
        found = is_last ? least <= directory_start : find_header(record + 1, &feed, least);
        const uint64_t next = is_last ? directory_start : record[1].offset;
        const uint64_t lost = (next - least) / WRAP * WRAP;
        record->stored_size += lost;
        if (zip_method(record) == ZIP_STORE)
            record->size += lost;
    }
    feed_free(&feed);
    return found;
}

bool zip_size_can_have_wrapped(const struct zip_record *record)
{
    return !record->is_zip64 && zip_method(record) == ZIP_DEFLATE &&
           record->stored_size >= (record->size + WRAP) / BEST_DEFLATE_RATIO;
}

/* How many bytes the start of the data gives for each of its own. 0 if that cannot be told. */
static double sample_ratio(const struct input *input, struct job *job, uint64_t data_at)
{
    struct buffer coded = {0};
    z_stream stream = {0};
    if (read_range(input, job, &coded, data_at, SAMPLE) &&
        inflateInit2(&stream, -MAX_WBITS) == Z_OK) {
        uint8_t decoded[SAMPLE];
        stream.next_in = coded.data;
        stream.avail_in = SAMPLE;
        for (int result = Z_OK; result == Z_OK && stream.total_out < 64 * SAMPLE;) {
            stream.next_out = decoded;
            stream.avail_out = sizeof decoded;
            result = inflate(&stream, Z_NO_FLUSH);
        }
        inflateEnd(&stream);
    }
    buffer_free(&coded);
    return stream.total_in ? (double)stream.total_out / (double)stream.total_in : 0;
}

bool zip_size_is_doubtful(const struct zip_record *record, const struct input *input,
                          struct job *job, uint64_t data_at, bool will_be_decoded)
{
    if (!zip_size_can_have_wrapped(record))
        return false;
    const bool is_from_finder = record->host == ZIP_HOST_UNIX &&
                                record->writer_version == FINDER_VERSION &&
                                (record->flags & ZIP_HAS_DESCRIPTOR);
    if (is_from_finder && will_be_decoded)
        return true;
    /* No encoder makes its input larger by an eighth. */
    if (record->stored_size > record->size + record->size / 8)
        return true;
    if (record->flags & ZIP_ENCRYPTED)
        return false; /* It cannot be sampled. */
    /* Otherwise the ratio of the sample decides: which of the two sizes is it nearer to? */
    const double stated = (double)record->size / (double)record->stored_size;
    const double wrapped = (double)(record->size + WRAP) / (double)record->stored_size;
    const double sampled = sample_ratio(input, job, data_at);
    return sampled * sampled > stated * wrapped;
}
