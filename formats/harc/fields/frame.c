/* The parts of the container that have a fixed size. */
#include "formats/harc/fields/frame.h"

#include "base/hash.h"
#include "base/wire.h"

#include <inttypes.h>
#include <string.h>

static const uint8_t MAGIC[8] = {0x89, 'H', 'R', 'C', '\r', '\n', 0x1a, '\n'};
static const uint8_t MARKER[4] = {FRAME_FIRST_BYTE, 'H', 'F', 0x9b};

enum { NAME_SIZE = 4, CHECK_SIZE = 8 };

static void add_checksum(uint8_t *bytes, size_t size)
{
    store_le(bytes + size - CHECK_SIZE, hash_bytes(bytes, size - CHECK_SIZE), CHECK_SIZE);
}

static bool checksum_holds(const uint8_t *bytes, size_t size)
{
    return load_le(bytes + size - CHECK_SIZE, CHECK_SIZE) == hash_bytes(bytes, size - CHECK_SIZE);
}

void signature_pack(const struct signature *signature, uint8_t bytes[SIGNATURE_SIZE])
{
    memcpy(bytes, MAGIC, sizeof MAGIC);
    store_le(bytes + 8, signature->version, 4);
    store_le(bytes + 12, signature->features, 4);
    add_checksum(bytes, SIGNATURE_SIZE);
}

bool signature_begins(const uint8_t *bytes, size_t size)
{
    return size > 0 && memcmp(bytes, MAGIC, size < NAME_SIZE ? size : NAME_SIZE) == 0;
}

static bool version_is_known(uint32_t version)
{
    return version == VERSION_PLAIN || version == VERSION_SNAPSHOTS;
}

static bool refuse_version(const struct input *input, struct job *job, uint64_t version)
{
    return job_fail(job, HARC_UNSUPPORTED, input->name,
                    "has format version %" PRIu64
                    ", and this harc reads up to version %d: upgrade harc",
                    version, VERSION_SNAPSHOTS);
}

bool signature_parse(struct signature *signature, const uint8_t bytes[SIGNATURE_SIZE])
{
    if (memcmp(bytes, MAGIC, sizeof MAGIC) != 0 || !checksum_holds(bytes, SIGNATURE_SIZE))
        return false;
    signature->version = (uint32_t)load_le(bytes + 8, 4);
    signature->features = (uint32_t)load_le(bytes + 12, 4);
    return true;
}

bool signature_read(struct signature *signature, const struct input *input, struct job *job)
{
    uint8_t bytes[SIGNATURE_SIZE];
    return input_read_whole(input, job, bytes, sizeof bytes, 0) &&
           signature_parse(signature, bytes);
}

bool signature_check(struct signature *signature, const struct input *input, struct job *job)
{
    const uint8_t *bytes = input->head.data;
    if (input->head.size < SIGNATURE_SIZE)
        return job_fail(job, HARC_DAMAGED, input->name, "is truncated inside its signature");
    if (!signature_parse(signature, bytes)) {
        const bool as_text = memcmp(bytes + NAME_SIZE, "\n\x1a", 2) == 0 ||
                             memcmp(bytes + NAME_SIZE, "\r\r\n", 3) == 0 ||
                             memcmp(bytes + NAME_SIZE, "\r\n\x1a\r\n", 5) == 0;
        job_problem_once(job, HARC_DAMAGED, input->name, "the signature is damaged%s",
                         as_text ? ": its line ends were changed, as by a transfer in text mode"
                                 : "");
        return false;
    }
    if (!version_is_known(signature->version))
        return refuse_version(input, job, signature->version);
    if (signature->features == SIGNATURE_PARCEL)
        return job_fail(job, HARC_NOT_ARCHIVE, input->name,
                        "is one file of an archive that is a folder: name that folder");
    const uint32_t known = signature->version == VERSION_PLAIN
                               ? 0
                               : SIGNATURE_EXTENDED | SIGNATURE_ENCRYPTED | SIGNATURE_STREAMED;
    if (signature->features & ~known)
        return job_fail(job, HARC_UNSUPPORTED, input->name,
                        "needs features (0x%" PRIx32 ") that this harc lacks: upgrade harc",
                        signature->features & ~known);
    return true;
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
    if (frame->version == VERSION_SNAPSHOTS && frame_snapshot(frame) == 0)
        return false;
    return frame->offset <= INT64_MAX && frame->group <= INT64_MAX;
}

bool frame_type_is_sealed(uint8_t type)
{
    return (type >= FRAME_HEADERS && type <= FRAME_TABLE) || type == FRAME_SUMMARY ||
           type == FRAME_ANCHORS;
}

static bool is_understood(const struct frame *frame)
{
    if (frame_is_skippable(frame))
        return true;
    if (frame->version == VERSION_PLAIN)
        return frame->type >= FRAME_HEADERS && frame->type <= FRAME_TRAILER && frame->flags == 0;
    if (frame_type_is_sealed(frame->type))
        return (frame->flags &
                ~(FRAME_SEALED | (frame->type == FRAME_SUMMARY ? FRAME_HAS_TAGS : 0))) == 0;
    return (frame->type == FRAME_TRAILER || frame->type == FRAME_KEY) && frame->flags == 0;
}

static uint32_t size_limit(const struct frame *frame)
{
    if (frame->type == FRAME_HEADERS || frame->type == FRAME_COPY)
        return MAX_HEADERS_FRAME;
    if (frame->type == FRAME_DATA || frame_is_skippable(frame))
        return MAX_FRAME;
    return MAX_TABLE_FRAME;
}

uint32_t frame_coded_size(const struct frame *frame)
{
    const bool sealed = frame_is_sealed(frame);
    return sealed && frame->stored >= SEAL_OVERHEAD ? frame->stored - SEAL_OVERHEAD : frame->stored;
}

bool frame_check_support(const struct frame *frame, const struct input *input, struct job *job)
{
    if (!version_is_known(frame->version))
        return refuse_version(input, job, frame->version);
    if (!is_understood(frame))
        return job_fail(job, HARC_UNSUPPORTED, input->name,
                        "has a frame (type %u, flags 0x%x) that this harc does not know: upgrade "
                        "harc",
                        frame->type, frame->flags);
    const uint32_t limit = size_limit(frame);
    const uint32_t coded = frame_coded_size(frame);
    const uint32_t claim = coded > frame->decoded ? coded : frame->decoded;
    return claim <= limit || job_fail(job, HARC_OVER_LIMIT, input->name,
                                      "the frame at offset %" PRIu64 " claims %" PRIu32
                                      " bytes, over the limit of %" PRIu32 " MiB",
                                      frame->offset, claim, limit >> 20);
}

bool frame_is_well_formed(const struct frame *frame)
{
    const bool is_plain = frame->version == VERSION_PLAIN;
    if (frame_is_skippable(frame))
        return is_plain || frame->type < FRAME_SUMMARY || frame->type > FRAME_KEY;
    if (frame->block != 0 && !(is_plain && frame->type == FRAME_DATA))
        return false;
    if (is_plain && frame->type > FRAME_COPY)
        return frame->stored == frame->decoded && frame->group == 0;
    if (frame->type == FRAME_TRAILER || frame->type == FRAME_KEY)
        return frame->stored == frame->decoded;
    return true;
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

bool payload_hash_matches(const struct frame *frame, const uint8_t *payload)
{
    return hash_bytes(payload, frame->stored) == frame->hash;
}

void trailer_pack(const struct trailer *trailer, uint8_t payload[TRAILER_PAYLOAD_SIZE])
{
    store_le(payload, trailer->start, 8);
    store_le(payload + 8, trailer->summaries[0], 8);
    store_le(payload + 16, trailer->summaries[1], 8);
    store_le(payload + 24, trailer->key_offset, 8);
}

bool trailer_parse(struct trailer *trailer, struct frame *frame, const uint8_t bytes[TRAILER_SIZE])
{
    const uint8_t *payload = bytes + FRAME_HEADER_SIZE;
    if (!frame_parse(frame, bytes) || frame->type != FRAME_TRAILER ||
        frame->stored != TRAILER_PAYLOAD_SIZE || !payload_hash_matches(frame, payload))
        return false;
    uint64_t fields[4];
    for (size_t at = 0; at < 4; at++)
        fields[at] = load_le(payload + 8 * at, 8);
    if (frame->version == VERSION_PLAIN)
        *trailer = (struct trailer){.index_offset = fields[0],
                                    .table_offset = fields[1],
                                    .groups = fields[2],
                                    .entries = fields[3]};
    else
        *trailer = (struct trailer){
            .start = fields[0], .summaries = {fields[1], fields[2]}, .key_offset = fields[3]};
    return true;
}
