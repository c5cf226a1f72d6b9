/* Archives of random frames in memory, for the tests and the fuzzer of the parity layer. */
#include "tests/unit/parity_rig.h"

#include "base/hash.h"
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

static void put(struct buffer *archive, struct parity_writer *writer, const void *data, size_t size)
{
    REQUIRE(buffer_append(archive, data, size));
    REQUIRE(!writer || parity_writer_add(writer, data, size));
}

static void put_frame(struct buffer *archive, struct parity_writer *writer, struct frame frame,
                      const uint8_t *payload, size_t size)
{
    uint8_t header[FRAME_HEADER_SIZE];
    frame.offset = archive->size;
    frame.stored = (uint32_t)size;
    frame.decoded = (uint32_t)size;
    frame.hash = hash_bytes(payload, size);
    frame_pack(&frame, header);
    put(archive, writer, header, sizeof header);
    put(archive, writer, payload, size);
}

static void put_pairs(struct buffer *archive, const struct buffer *pairs)
{
    REQUIRE(pairs);
    put(archive, NULL, buffer_text(pairs), pairs->size);
}

void append_snapshot(struct buffer *archive, const struct snapshot_recipe *recipe)
{
    uint64_t random = archive->size;
    struct frame frame = {
        .version = recipe->version,
        .id = ARCHIVE_ID,
        .offset = archive->size,
        .group = recipe->version == VERSION_PLAIN ? 0 : snapshot_group(recipe->number, 0)};
    struct parity_writer *writer = parity_writer_open(&frame, recipe->percent);
    uint8_t *payload = malloc(recipe->frame_size + sizeof random);
    REQUIRE(writer && payload);
    if (archive->size == 0) {
        uint8_t signature[SIGNATURE_SIZE];
        signature_pack(&(struct signature){recipe->version, 0}, signature);
        put(archive, writer, signature, sizeof signature);
    }
    for (size_t left = recipe->size; left > 0;) {
        const size_t size = left < recipe->frame_size ? left : recipe->frame_size;
        for (size_t at = 0; at < size; at += sizeof random)
            memcpy(payload + at, &(uint64_t){next_random(&random)}, sizeof random);
        frame.type = left > recipe->unpaused ? FRAME_DATA : FRAME_COPY;
        put_frame(archive, writer, frame, payload, size);
        if (frame.type == FRAME_DATA)
            put_pairs(archive, parity_writer_pause(writer));
        left -= size;
    }
    const uint8_t trailer[TRAILER_PAYLOAD_SIZE] = "what the trailer has to say";
    put_pairs(archive, parity_writer_finish(writer, trailer));
    frame.type = FRAME_TRAILER;
    put_frame(archive, NULL, frame, trailer, sizeof trailer);
    parity_writer_free(writer);
    free(payload);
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
    /* A view that cannot heal has gaps of any length, which only a scanner passes. */
    if (!healed_view_start(input, &memory->job, NULL) || healed_view_gaps(input))
        return false;
    buffer_clear(out);
    REQUIRE(buffer_reserve(out, (size_t)input->size));
    for (size_t got = 0; out->size < input->size; out->size += got) {
        REQUIRE(input_read_at(input, &memory->job, out->data + out->size, step, out->size, &got,
                              false));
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
