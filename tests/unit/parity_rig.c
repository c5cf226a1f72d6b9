/* Archives of random frames in memory, for the tests and the fuzzer of the parity layer. */
#include "tests/unit/parity_rig.h"

#include "base/hash.h"
#include "formats/harc/parity/extended_signature.h"
#include "formats/harc/parity/healed_view.h"
#include "formats/harc/parity/parity_writer.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

enum { ARCHIVE_ID = 0x1d };

/* SplitMix64. */
uint64_t next_random(uint64_t *state)
{
    uint64_t value = *state += 0x9e3779b97f4a7c15U;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9U;
    value = (value ^ value >> 27) * 0x94d049bb133111ebU;
    return value ^ value >> 31;
}

static int64_t write_to_buffer(void *context, const void *data, size_t size)
{
    REQUIRE(buffer_append(context, data, size));
    return (int64_t)size;
}

static void pack_header(uint8_t *header, uint8_t version, enum frame_type type, uint64_t offset,
                        const uint8_t *payload, size_t size)
{
    const struct frame frame = {.version = version,
                                .type = (uint8_t)type,
                                .id = ARCHIVE_ID,
                                .offset = offset,
                                .stored = (uint32_t)size,
                                .decoded = (uint32_t)size,
                                .hash = hash_bytes(payload, size)};
    frame_pack(&frame, header);
}

void append_snapshot(struct buffer *archive, const struct snapshot_recipe *recipe)
{
    struct job job;
    job_init(&job, NULL, 1);
    struct output output = {.job = &job, .write = write_to_buffer, .context = archive};
    uint64_t offset = archive->size;
    uint64_t random = offset;
    struct parity_writer *writer =
        parity_writer_open(&output, &offset, recipe->percent, recipe->version);
    uint8_t *payload = malloc(recipe->frame_size + sizeof random);
    uint8_t header[FRAME_HEADER_SIZE];
    REQUIRE(writer && payload);
    if (offset == 0) {
        signature_pack_as(header, recipe->version, 0);
        REQUIRE(parity_writer_put(writer, header, SIGNATURE_SIZE));
    }
    for (size_t left = recipe->size; left > 0;) {
        const size_t size = left < recipe->frame_size ? left : recipe->frame_size;
        for (size_t at = 0; at < size; at += sizeof random)
            memcpy(payload + at, &(uint64_t){next_random(&random)}, sizeof random);
        const enum frame_type type = left > recipe->unpaused ? FRAME_DATA : FRAME_COPY;
        pack_header(header, recipe->version, type, offset, payload, size);
        REQUIRE(parity_writer_put(writer, header, sizeof header));
        REQUIRE(parity_writer_put(writer, payload, size));
        if (type == FRAME_DATA)
            REQUIRE(parity_writer_pause(writer, ARCHIVE_ID));
        left -= size;
    }
    const uint8_t trailer[TRAILER_PAYLOAD_SIZE] = "what the trailer has to say";
    REQUIRE(parity_writer_finish(writer, ARCHIVE_ID, trailer));
    pack_header(header, recipe->version, FRAME_TRAILER, offset, trailer, sizeof trailer);
    REQUIRE(output_write(&output, header, sizeof header));
    REQUIRE(output_write(&output, trailer, sizeof trailer));
    parity_writer_free(writer);
    free(payload);
    job_destroy(&job);
}

static int64_t read_from_buffer(void *context, void *data, size_t size, uint64_t offset)
{
    struct memory_input *memory = context;
    REQUIRE(offset <= memory->bytes->size && size <= memory->bytes->size - offset);
    memcpy(data, memory->bytes->data + offset, size);
    memory->bytes_read += size;
    return (int64_t)size;
}

static void count_problem(void *context, const harc_message *message)
{
    REQUIRE(message->level == HARC_PROBLEM && message->status == HARC_DAMAGED);
    ((struct memory_input *)context)->problems++;
}

void memory_input_open(struct memory_input *memory, const struct buffer *bytes)
{
    *memory = (struct memory_input){.bytes = bytes};
    const harc_monitor monitor = {sizeof monitor, .context = memory, .message = count_problem};
    const harc_stream stream = {sizeof stream, HARC_STREAM_CALLBACKS, .context = memory,
                                .read_at = read_from_buffer, .length = bytes->size};
    job_init(&memory->job, &monitor, 1);
    REQUIRE(input_open(&memory->input, &memory->job, &stream));
}

void memory_input_close(struct memory_input *memory)
{
    input_close(&memory->input);
    job_destroy(&memory->job);
}

bool read_healed(struct memory_input *memory, size_t step, struct buffer *out)
{
    struct input *input = &memory->input;
    if (!healed_view_start(input))
        return false;
    buffer_clear(out);
    REQUIRE(buffer_reserve(out, (size_t)input->size));
    for (size_t got = 0; out->size < input->size; out->size += got) {
        REQUIRE(input_read_at(input, out->data + out->size, step, out->size, &got, false));
        REQUIRE(got == step || got == input->size - out->size);
    }
    return true;
}

void damage(struct buffer *bytes, enum damage_kind kind, size_t offset, size_t size)
{
    const size_t left = bytes->size - offset;
    if (kind == DAMAGE_INSERT) {
        REQUIRE(buffer_extend(bytes, size));
        memmove(bytes->data + offset + size, bytes->data + offset, left);
        memset(bytes->data + offset, 'x', size);
        return;
    }
    if (size > left)
        size = left;
    if (kind == DAMAGE_DROP) {
        memmove(bytes->data + offset, bytes->data + offset + size, left - size);
        bytes->size -= size;
        return;
    }
    for (size_t at = offset; at < offset + size; at++)
        bytes->data[at] ^= 0xff;
}
