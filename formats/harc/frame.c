/* The parts of the container that have a fixed size. */
#include "formats/harc/frame.h"

#include "base/hash.h"
#include "formats/harc/wire.h"

#include <inttypes.h>
#include <string.h>

static const uint8_t MAGIC[8] = {0x89, 'H', 'R', 'C', '\r', '\n', 0x1a, '\n'};
static const uint8_t MARKER[4] = {0xf7, 'H', 'F', 0x9b};

enum { NAME_SIZE = 4, CHECK_SIZE = 8 };

static void add_checksum(uint8_t *bytes, size_t size)
{
    store_le(bytes + size - CHECK_SIZE, hash_bytes(bytes, size - CHECK_SIZE), CHECK_SIZE);
}

static bool checksum_holds(const uint8_t *bytes, size_t size)
{
    return load_le(bytes + size - CHECK_SIZE, CHECK_SIZE) == hash_bytes(bytes, size - CHECK_SIZE);
}

void signature_pack(uint8_t bytes[SIGNATURE_SIZE])
{
    memcpy(bytes, MAGIC, sizeof MAGIC);
    store_le(bytes + 8, FORMAT_VERSION, 4);
    store_le(bytes + 12, 0, 4);
    add_checksum(bytes, SIGNATURE_SIZE);
}

bool signature_begins(const uint8_t *bytes, size_t size)
{
    return size > 0 && memcmp(bytes, MAGIC, size < NAME_SIZE ? size : NAME_SIZE) == 0;
}

static bool refuse_version(const struct input *input, uint64_t version)
{
    return job_fail(input->job, HARC_UNSUPPORTED, input->name,
                    "has format version %" PRIu64 ", and this harc reads version %d: upgrade harc",
                    version, FORMAT_VERSION);
}

bool signature_check(const struct input *input)
{
    const uint8_t *bytes = input->head.data;
    if (input->head.size < SIGNATURE_SIZE)
        return job_fail(input->job, HARC_DAMAGED, input->name, "is truncated inside its signature");
    if (memcmp(bytes, MAGIC, sizeof MAGIC) != 0 || !checksum_holds(bytes, SIGNATURE_SIZE)) {
        const bool as_text = memcmp(bytes + NAME_SIZE, "\n\x1a", 2) == 0 ||
                             memcmp(bytes + NAME_SIZE, "\r\r\n", 3) == 0 ||
                             memcmp(bytes + NAME_SIZE, "\r\n\x1a\r\n", 5) == 0;
        job_problem(input->job, HARC_DAMAGED, input->name, "the signature is damaged%s",
                    as_text ? ": its line ends were changed, as by a transfer in text mode" : "");
        return false;
    }
    if (load_le(bytes + 8, 4) != FORMAT_VERSION)
        return refuse_version(input, load_le(bytes + 8, 4));
    const uint64_t features = load_le(bytes + 12, 4);
    return features == 0 ||
           job_fail(input->job, HARC_UNSUPPORTED, input->name,
                    "needs features (0x%" PRIx64 ") that this harc lacks: upgrade harc", features);
}

void frame_pack(const struct frame *frame, uint8_t bytes[FRAME_HEADER_SIZE])
{
    memcpy(bytes, MARKER, sizeof MARKER);
    bytes[4] = frame->version;
    bytes[5] = frame->type;
    bytes[6] = frame->flags;
    bytes[7] = frame->block;
    store_le(bytes + 8, frame->id, 8);
    store_le(bytes + 16, frame->offset, 8);
    store_le(bytes + 24, frame->stored, 4);
    store_le(bytes + 28, frame->decoded, 4);
    store_le(bytes + 32, frame->hash, 8);
    store_le(bytes + 40, frame->group, 8);
    add_checksum(bytes, FRAME_HEADER_SIZE);
}

bool frame_parse(struct frame *frame, const uint8_t bytes[FRAME_HEADER_SIZE])
{
    if (memcmp(bytes, MARKER, sizeof MARKER) != 0 || !checksum_holds(bytes, FRAME_HEADER_SIZE))
        return false;
    *frame = (struct frame){.version = bytes[4],
                            .type = bytes[5],
                            .flags = bytes[6],
                            .block = bytes[7],
                            .id = load_le(bytes + 8, 8),
                            .offset = load_le(bytes + 16, 8),
                            .stored = (uint32_t)load_le(bytes + 24, 4),
                            .decoded = (uint32_t)load_le(bytes + 28, 4),
                            .hash = load_le(bytes + 32, 8),
                            .group = load_le(bytes + 40, 8)};
    return frame->offset <= INT64_MAX && frame->group <= INT64_MAX;
}

bool frame_check_support(const struct frame *frame, const struct input *input)
{
    if (frame->version != FORMAT_VERSION)
        return refuse_version(input, frame->version);
    const bool known = frame->type >= FRAME_HEADERS && frame->type <= FRAME_TRAILER;
    if (known ? frame->flags != 0 : !frame_is_skippable(frame))
        return job_fail(input->job, HARC_UNSUPPORTED, input->name,
                        "has a frame (type %u, flags 0x%x) that this harc does not know: upgrade "
                        "harc",
                        frame->type, frame->flags);
    const uint32_t limit = frame->type == FRAME_TABLE ? MAX_TABLE_FRAME
                           : frame->type == FRAME_HEADERS || frame->type == FRAME_COPY
                               ? MAX_HEADERS_FRAME
                               : MAX_FRAME;
    const uint32_t claim = frame->stored > frame->decoded ? frame->stored : frame->decoded;
    return claim <= limit || job_fail(input->job, HARC_OVER_LIMIT, input->name,
                                      "the frame at offset %" PRIu64 " claims %" PRIu32
                                      " bytes, over the limit of %" PRIu32 " MiB",
                                      frame->offset, claim, limit >> 20);
}

size_t frame_search(struct frame *frame, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; size - at >= FRAME_HEADER_SIZE; at++) {
        const uint8_t *found = memchr(bytes + at, MARKER[0], size - at - FRAME_HEADER_SIZE + 1);
        if (!found)
            break;
        at = (size_t)(found - bytes);
        if (frame_parse(frame, found))
            return at;
    }
    return size;
}

bool frame_holds(const struct frame *frame, const uint8_t *payload)
{
    return hash_bytes(payload, frame->stored) == frame->hash;
}

void trailer_pack(const struct trailer *trailer, uint8_t payload[TRAILER_PAYLOAD_SIZE])
{
    store_le(payload, trailer->index_offset, 8);
    store_le(payload + 8, trailer->table_offset, 8);
    store_le(payload + 16, trailer->groups, 8);
    store_le(payload + 24, trailer->entries, 8);
}

bool trailer_parse(struct trailer *trailer, struct frame *frame, const uint8_t bytes[TRAILER_SIZE])
{
    const uint8_t *payload = bytes + FRAME_HEADER_SIZE;
    if (!frame_parse(frame, bytes) || frame->type != FRAME_TRAILER ||
        frame->stored != TRAILER_PAYLOAD_SIZE || !frame_holds(frame, payload))
        return false;
    *trailer = (struct trailer){load_le(payload, 8), load_le(payload + 8, 8),
                                load_le(payload + 16, 8), load_le(payload + 24, 8)};
    return true;
}
