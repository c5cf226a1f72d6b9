/* Has libarchive decode a 7z, one block at a time, and checks each file's CRC. */
#include "formats/foreign/read/7z/decoder.h"

#include "formats/foreign/read/7z/fields.h"
#include "formats/foreign/read/7z/methods.h"

#include <libdeflate.h>
#include <string.h>

static void append(struct buffer *out, struct bytes bytes)
{
    buffer_append(out, bytes.data, bytes.size);
}

static void build_index(struct buffer *out, const struct sevenzip_block *block)
{
    static const uint8_t start[] = {TAG_HEADER, TAG_MAIN_STREAMS, TAG_PACK_INFO, 0};
    static const uint8_t one_block[] = {TAG_END, TAG_UNPACK_INFO, TAG_FOLDER, 1, 0};
    static const uint8_t undivided[] = {TAG_END, TAG_SUBSTREAMS, TAG_END, TAG_END};
    static const uint8_t one_file[] = {TAG_FILES, 1, TAG_NAME, 5,       0,      'x',
                                       0,         0, 0,        TAG_END, TAG_END};
    buffer_append(out, start, sizeof start);
    sevenzip_append_number(out, block->packed_count);
    put_le(out, TAG_SIZE, 1);
    append(out, block->packed_sizes);
    buffer_append(out, one_block, sizeof one_block);
    append(out, block->coders);
    put_le(out, TAG_UNPACK_SIZE, 1);
    append(out, block->unpacked_sizes);
    buffer_append(out, undivided, sizeof undivided);
    buffer_append(out, one_file, sizeof one_file);
}

static void build_start(struct buffer *out, uint64_t packed_size, const struct buffer *index)
{
    enum { CRC_AT = 8, CHECKED_AT = 12 };
    append(out, SEVENZIP_SIGNATURE);
    append(out, BYTES("\0\4")); /* The format's version. */
    put_le(out, 0, 4);
    put_le(out, packed_size, 8);
    put_le(out, index->size, 8);
    put_le(out, libdeflate_crc32(0, index->data, index->size), 4);
    if (!out->failed)
        store_le(out->data + CRC_AT,
                 libdeflate_crc32(0, out->data + CHECKED_AT, out->size - CHECKED_AT), 4);
}

static void open_block(struct sevenzip_decoder *decoder, const struct sevenzip_block *block)
{
    struct reader *reader = decoder->reader;
    struct input *input = reader->detected.input;
    sevenzip_decoder_reset(decoder);
    decoder->block = block;
    const uint64_t room = input->size - decoder->origin - SEVENZIP_START_SIZE;
    if (block->packed_at + block->packed_size > room) {
        reader_lose(reader, HARC_DAMAGED, "it is damaged: its data lies past the archive's end");
        return;
    }
    struct buffer start = {0};
    struct buffer index = {0};
    build_index(&index, block);
    build_start(&start, block->packed_size, &index);
    splice_start(&decoder->shown, input, reader->job);
    splice_add_bytes(&decoder->shown, &start);
    splice_add_range(&decoder->shown, decoder->origin + SEVENZIP_START_SIZE + block->packed_at,
                     block->packed_size);
    splice_add_bytes(&decoder->shown, &index);
    buffer_free(&start);
    buffer_free(&index);
    feed_start(&decoder->feed, &decoder->shown.input, reader->job);
    struct archive_entry *header;
    if (!handle_open(&decoder->handle, reader, &decoder->feed, FAMILY_7Z) ||
        handle_next(&decoder->handle, &header) != ARCHIVE_OK)
        reader_lose(reader, HARC_DAMAGED, "it is damaged: its methods are not stated rightly");
}

static void decode_more(struct sevenzip_decoder *decoder)
{
    struct block block;
    if (handle_read(&decoder->handle, &block))
        decoder->decoded = (struct bytes){block.data, block.size};
    else
        reader_lose(decoder->reader, HARC_DAMAGED, "it is damaged: its data ends early");
}

/* At most `most` bytes, and none only with a fault. */
static struct bytes take(struct sevenzip_decoder *decoder, uint64_t most)
{
    while (decoder->decoded.size == 0 && !decoder->reader->member.fault)
        decode_more(decoder);
    const struct bytes taken = bytes_first(decoder->decoded, most);
    decoder->decoded = bytes_after(decoder->decoded, taken.size);
    decoder->position += taken.size;
    return taken;
}

bool sevenzip_decode(struct sevenzip_decoder *decoder, const struct sevenzip_index *index,
                     const struct sevenzip_stream *stream, struct block *block)
{
    struct reader *reader = decoder->reader;
    struct member *member = &reader->member;
    const struct sevenzip_block *wanted =
        BUFFER_ITEMS(&index->blocks, const struct sevenzip_block) + stream->block;
    if (decoder->block != wanted)
        open_block(decoder, wanted);
    if (decoder->fault) {
        reader_lose(reader, decoder->fault, "%s", decoder->cause);
        return false;
    }
    if (decoder->stream != stream)
        decoder->crc = 0;
    decoder->stream = stream;
    while (decoder->position < stream->offset && !member->fault && job_poll(reader->job))
        take(decoder, stream->offset - decoder->position);
    const uint64_t left = stream->offset + stream->size - decoder->position;
    const struct bytes bytes = left > 0 ? take(decoder, left) : (struct bytes){0};
    if (member->fault) {
        sevenzip_explain_fault(reader, wanted);
        decoder->fault = member->fault;
        memcpy(decoder->cause, member->cause, sizeof decoder->cause);
        return false;
    }
    if (left == 0 && stream->crc.is_stated && decoder->crc != stream->crc.value) {
        reader_lose(reader, HARC_DAMAGED, "it is damaged: bad CRC");
        sevenzip_explain_fault(reader, wanted);
    }
    if (left == 0)
        return false;
    decoder->crc = libdeflate_crc32(decoder->crc, bytes.data, bytes.size);
    *block = (struct block){bytes.data, bytes.size, 0};
    return true;
}

void sevenzip_decoder_reset(struct sevenzip_decoder *decoder)
{
    handle_free(&decoder->handle);
    decoder->block = NULL;
    decoder->stream = NULL;
    decoder->position = 0;
    decoder->decoded.size = 0;
    decoder->fault = HARC_OK;
}

void sevenzip_decoder_free(struct sevenzip_decoder *decoder)
{
    handle_free(&decoder->handle);
    feed_free(&decoder->feed);
    splice_free(&decoder->shown);
}
