/* Decrypts, decodes and checks the content of a zip's member. */
#include "formats/foreign/read/zip/data.h"

#include "formats/foreign/common/inflater.h"
#include "formats/foreign/read/zip/wrapped.h"

#include <libdeflate.h>
#include <stdio.h>
#include <stdlib.h>

enum { INFLATED_SIZE = 256 << 10, BZIP2 = 12, LZMA = 14, ZSTD = 93, XZ = 95, PPMD = 98 };

void zip_data_start(struct zip_data *data, struct reader *reader, const struct zip_record *record,
                    enum zip_extent extent)
{
    zip_stored_start(&data->stored, reader, record, extent);
    data->stage = ZIP_DATA_UNREAD;
    data->method = zip_method(record);
    data->size = 0;
    data->crc = 0;
}

void zip_data_free(struct zip_data *data)
{
    zip_stored_free(&data->stored);
    zip_filter_free(&data->decrypter);
    zip_filter_free(&data->decoder);
    free(data->deflate64);
    free(data->inflater);
    free(data->inflated);
}

static bool is_encrypted(const struct zip_data *data)
{
    return data->stored.record.flags & ZIP_ENCRYPTED;
}

static void lose_to_damage(struct zip_data *data, const char *detail)
{
    zip_lose_to_damage(data->stored.reader, is_encrypted(data), detail);
}

static struct bytes take_stored(void *context)
{
    return zip_stored_take(context);
}

static struct bytes take_coded(void *context)
{
    struct zip_data *data = context;
    return is_encrypted(data) ? zip_filter_take(&data->decrypter) : zip_stored_take(&data->stored);
}

static bool needs_libarchive(uint16_t method)
{
    return method == BZIP2 || method == LZMA || method == ZSTD || method == XZ || method == PPMD;
}

static void refuse_method(struct reader *reader, uint16_t method)
{
    static const char *const names[] = {
        [1] = "Shrink",  [2] = "Reduce",       [3] = "Reduce", [4] = "Reduce", [5] = "Reduce",
        [6] = "Implode", [10] = "DCL Implode", [94] = "MP3",   [96] = "JPEG",  [97] = "WavPack"};
    char name[32];
    if (method < sizeof names / sizeof *names && names[method])
        snprintf(name, sizeof name, "%s", names[method]);
    else
        snprintf(name, sizeof name, "the method %u", method);
    reader_lose(reader, HARC_UNSUPPORTED,
                "it is compressed with %s, which cannot be read in zip: " USE_7ZIP, name);
}

static void start_inflater(struct zip_data *data)
{
    if (!data->inflater) {
        data->inflater = inflater_new();
        data->inflated = malloc(INFLATED_SIZE);
    }
    if (data->inflater && data->inflated)
        inflater_restart(data->inflater);
    else
        job_no_memory(data->stored.reader->job);
    data->coded.size = 0;
}

static void start_deflate64(struct zip_data *data)
{
    if (!data->deflate64)
        data->deflate64 = deflate64_new();
    if (data->deflate64)
        deflate64_start(data->deflate64, (struct byte_source){take_coded, data});
    else
        job_no_memory(data->stored.reader->job);
}

/* Some writers store nothing for an empty file, whatever method they state, and libarchive fails on
 * some empty files. A deflated size of 0 may have wrapped. */
static bool needs_no_decoding(const struct zip_data *data)
{
    const struct zip_record *record = &data->stored.record;
    if (data->stored.extent == ZIP_ENDS_AT_DESCRIPTOR || record->size > 0 || record->crc != 0)
        return false;
    return data->method == ZIP_DEFLATE ? record->stored_size == 0 : data->method != ZIP_STORE;
}

static void start_decoding(struct zip_data *data)
{
    struct zip_stored *stored = &data->stored;
    struct reader *reader = stored->reader;
    const struct zip_record *record = &stored->record;
    data->stage = ZIP_DATA_DECODING;
    if (is_encrypted(data) || needs_libarchive(data->method))
        zip_stored_find_sizes(stored);
    if (is_encrypted(data) && (record->flags & ZIP_STRONGLY_ENCRYPTED))
        reader_lose(reader, HARC_ENCRYPTED,
                    "it is encrypted, and PKWARE's strong encryption cannot be read: " USE_7ZIP);
    else if (record->stored_size < zip_encryption_overhead(record))
        lose_to_damage(data, "it is too short to be encrypted");
    if (reader->member.fault)
        return;
    if (is_encrypted(data))
        zip_filter_start_decrypting(&data->decrypter, reader, record,
                                    (struct byte_source){take_stored, stored});
    if (needs_no_decoding(data))
        data->stage = ZIP_DATA_DECODED;
    else if (data->method == ZIP_DEFLATE)
        start_inflater(data);
    else if (data->method == ZIP_DEFLATE64)
        start_deflate64(data);
    else if (needs_libarchive(data->method))
        zip_filter_start_decoding(&data->decoder, reader, record,
                                  (struct byte_source){take_coded, data});
    else if (data->method != ZIP_STORE)
        refuse_method(reader, data->method);
}

static struct bytes inflate_some(struct zip_data *data)
{
    if (data->coded.size == 0)
        data->coded = take_coded(data);
    const struct inflated inflated =
        inflater_step(data->inflater, &data->coded, data->inflated, INFLATED_SIZE);
    if (inflated.outcome == INFLATE_ENDED) {
        data->stage = ZIP_DATA_DECODED;
        zip_stored_give_back(&data->stored, data->coded.size + inflated.overread);
    } else if (inflated.outcome != INFLATE_GOES_ON) {
        lose_to_damage(data, inflated.damage ? inflated.damage : "its compressed data ends early");
    }
    return (struct bytes){data->inflated, inflated.size};
}

static struct bytes decode_some(struct zip_data *data)
{
    struct bytes bytes = {0};
    if (data->method == ZIP_DEFLATE)
        return inflate_some(data);
    if (data->method == ZIP_DEFLATE64) {
        const enum deflate64_result result = deflate64_decode(data->deflate64, &bytes);
        if (result == DEFLATE64_DAMAGED)
            lose_to_damage(data, "its Deflate64 data cannot be decoded");
        if (result != DEFLATE64_MORE)
            data->stage = ZIP_DATA_DECODED;
        return bytes;
    }
    bytes = data->method == ZIP_STORE ? take_coded(data) : zip_filter_take(&data->decoder);
    if (bytes.size == 0)
        data->stage = ZIP_DATA_DECODED;
    return bytes;
}

/* The second version of WinZip's AES leaves the CRC out, and relies on its own test. */
static bool has_crc(const struct zip_record *record)
{
    return !(record->flags & ZIP_ENCRYPTED) || !bytes_begin(zip_aes_field(record), BYTES("\2\0"));
}

static void check(struct zip_data *data)
{
    const struct zip_record *record = &data->stored.record;
    data->stage = ZIP_DATA_CHECKED;
    while (take_coded(data).size > 0)
        continue; /* What follows the coded data may hold a test of it, or the descriptor. */
    const uint64_t compared = record->is_zip64 ? UINT64_MAX : UINT32_MAX;
    if (has_crc(record) && data->crc != record->crc)
        lose_to_damage(data, "bad CRC");
    else if ((data->size & compared) != (record->size & compared))
        lose_to_damage(data, "its content does not have the size that the zip states");
}

bool zip_data_read(struct zip_data *data, struct data_run *block)
{
    struct reader *reader = data->stored.reader;
    const struct member *member = &reader->member;
    struct bytes bytes = {0};
    while (bytes.size == 0 && !member->fault && !job_failed(reader->job)) {
        switch (data->stage) {
        case ZIP_DATA_UNREAD:
            start_decoding(data);
            break;
        case ZIP_DATA_DECODING:
            bytes = decode_some(data);
            break;
        case ZIP_DATA_DECODED:
            check(data);
            break;
        case ZIP_DATA_CHECKED:
            return false;
        }
    }
    data->size += bytes.size;
    if (!member->size_unknown && data->size > member->entry.size &&
        zip_size_can_have_wrapped(&data->stored.record))
        reader_lose(reader, HARC_UNSUPPORTED,
                    "it is longer than the zip states, as if its size had wrapped at 4 GiB: "
                    "unpack it with unzip");
    if (bytes.size == 0 || member->fault)
        return false;
    data->crc = libdeflate_crc32(data->crc, bytes.data, bytes.size);
    *block = (struct data_run){bytes.data, bytes.size, 0};
    return true;
}
