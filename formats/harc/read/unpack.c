/* Fetches, checks and decodes a group's content. */
#include "formats/harc/read/unpack.h"

#include "base/hash.h"

#include <inttypes.h>
#include <string.h>

static const char BLOCK_DAMAGED[] = "lost: the block that holds it is damaged";

static bool is_wanted(const struct item *item)
{
    return item->length > 0 && item->use == ITEM_WANTED && item->state == ITEM_SOUND;
}

static bool is_in(const struct item *item, size_t block)
{
    return is_wanted(item) && ((const struct record *)item->source_data)->block == block;
}

static void lose_block(struct batch *batch, size_t block, harc_status fault, const char *cause)
{
    for (size_t at = 0; at < batch->count; at++)
        if (is_in(&batch->items[at], block))
            item_lose(&batch->items[at], fault, cause);
}

/* Gives up to `size` bytes of the input, `skip` bytes into a place. They are put in `room`, unless
 * the batch holds them already. */
static const uint8_t *fetch(const struct unpacker *unpacker, const struct batch *batch,
                            const struct located *located, const struct place *place, size_t skip,
                            uint8_t *room, size_t *size)
{
    if (located->held)
        return batch->stored.data + (place->position - located->offset) + skip;
    const uint64_t left = place->room > skip ? place->room - skip : 0;
    if (!input_read_at(unpacker->reading->input, room, left < *size ? (size_t)left : *size,
                       place->position + skip, size, true))
        *size = 0;
    return room;
}

static void check_frame_header(const struct unpacker *unpacker, const struct batch *batch,
                               const struct located *located, size_t number)
{
    const struct block *block = &located->group.blocks[number];
    const struct place *place = &located->places[number];
    const struct frame frame = {.version = FORMAT_VERSION,
                                .type = FRAME_DATA,
                                .block = (uint8_t)number,
                                .id = located->frame.id,
                                .offset = place->position,
                                .stored = block->stored,
                                .decoded = block->decoded,
                                .hash = block->hash,
                                .group = located->frame.group};
    uint8_t due[FRAME_HEADER_SIZE];
    uint8_t room[FRAME_HEADER_SIZE];
    size_t size = sizeof room;
    frame_pack(&frame, due);
    const uint8_t *header = fetch(unpacker, batch, located, place, 0, room, &size);
    if (size == sizeof due && memcmp(header, due, size) == 0)
        return;
    struct frame other;
    const bool intact =
        size == sizeof due && frame_expect(unpacker->reading, &other, header, place->position);
    report_damage(unpacker->reading, place->position,
                  intact ? "a block is not the one that its group lists"
                         : "a block's header fails its check");
}

static void report_no_codec(struct unpacker *unpacker, struct batch *batch, size_t block,
                            const char *why)
{
    const struct reading *reading = unpacker->reading;
    if (!atomic_exchange(unpacker->told, true))
        job_problem(reading->job, HARC_UNSUPPORTED, reading->input->name,
                    "%s. The files that need it are left out", why);
    job_fall_short(reading->job, HARC_UNSUPPORTED);
    lose_block(batch, block, HARC_UNSUPPORTED, NULL);
}

static void decode_block(struct unpacker *unpacker, struct batch *batch,
                         const struct located *located, size_t number, const uint8_t *payload,
                         uint8_t *content)
{
    struct reading *reading = unpacker->reading;
    const struct block *block = &located->group.blocks[number];
    char why[WHY_SIZE];
    const struct spec *spec = registry_find(&reading->registry, block->codec, why);
    if (!spec) {
        report_no_codec(unpacker, batch, number, why);
        return;
    }
    harc_codec_error error;
    const harc_status status = coders_decode(&unpacker->coders, reading->job, spec, payload,
                                             block->stored, content, block->decoded, &error);
    if (status == HARC_OK)
        return;
    if (!job_failed(reading->job))
        job_problem(reading->job, status, reading->input->name,
                    "%s at offset %" PRIu64 ": codec %s: %s",
                    status == HARC_DAMAGED ? "damaged" : "cannot decode the block",
                    located->places[number].position, block->codec, error.text);
    if (status != HARC_DAMAGED)
        job_fall_short(reading->job, status);
    lose_block(batch, number, status,
               status == HARC_DAMAGED ? BLOCK_DAMAGED : "left out: its codec cannot decode it");
}

static bool piece_holds(const struct batch *batch, const struct item *item)
{
    return hash_bytes(batch->data.data + item->data_at, item->length) ==
           ((const struct record *)item->source_data)->hash;
}

/* Asked for too few bytes, a codec fails, but most have decoded nearly that many by then. So where
 * only the start of a block is wanted this tries that, and the pieces' hashes say if it worked. */
static bool decode_start(struct unpacker *unpacker, const struct batch *batch,
                         const struct block *block, size_t number, const uint8_t *payload,
                         uint8_t *content)
{
    enum { MARGIN = 256 << 10 }; /* The most that the included codecs decode in one step. */
    struct reading *reading = unpacker->reading;
    size_t size = MARGIN;
    for (const struct item *item = batch->items; item < batch->items + batch->count; item++)
        if (is_in(item, number))
            size = (size_t)(batch->data.data + item->data_at - content) + item->length + MARGIN;
    char why[WHY_SIZE];
    const struct spec *spec = reading->request->prefix_count > 0 && size < block->decoded
                                  ? registry_find(&reading->registry, block->codec, why)
                                  : NULL;
    if (!spec)
        return false;
    harc_codec_error error;
    coders_decode(&unpacker->coders, reading->job, spec, payload, block->stored, content, size,
                  &error);
    for (const struct item *item = batch->items; item < batch->items + batch->count; item++)
        if (is_in(item, number) && !piece_holds(batch, item))
            return false;
    return true;
}

/* In a block that is stored as it is, the pieces' own hashes tell which files the damage missed. */
static void check_pieces(struct batch *batch, size_t block, const char *cause)
{
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (is_in(item, block) && !piece_holds(batch, item))
            item_lose(item, HARC_DAMAGED, cause);
    }
}

static void unpack_block(struct unpacker *unpacker, struct batch *batch,
                         const struct located *located, size_t number, uint8_t *content,
                         bool wanted)
{
    const struct block *block = &located->group.blocks[number];
    const struct place *place = &located->places[number];
    const bool coded = block->stored < block->decoded;
    buffer_clear(&unpacker->bytes);
    if (coded && !located->held && !buffer_reserve(&unpacker->bytes, block->stored)) {
        job_no_memory(unpacker->reading->job);
        return;
    }
    if (!located->searched)
        check_frame_header(unpacker, batch, located, number);
    size_t size = block->stored;
    const uint8_t *payload = fetch(unpacker, batch, located, place, FRAME_HEADER_SIZE,
                                   coded ? unpacker->bytes.data : content, &size);
    const bool cut = size < block->stored;
    const bool whole = !cut && hash_bytes(payload, size) == block->hash;
    const char *cause =
        cut ? "lost: the block that holds it is missing or cut short" : BLOCK_DAMAGED;
    if (!whole && !(cut && located->searched))
        report_damage(unpacker->reading, place->position, "a block fails its check");
    if (!wanted ||
        (coded && whole && decode_start(unpacker, batch, block, number, payload, content)))
        return;
    if (!coded) {
        if (payload != content)
            memcpy(content, payload, size);
        memset(content + size, 0, block->stored - size);
    } else if (whole) {
        decode_block(unpacker, batch, located, number, payload, content);
    } else {
        lose_block(batch, number, HARC_DAMAGED, cause);
    }
    check_pieces(batch, number, whole ? "lost: its content fails its check" : cause);
}

/* False if the header frame says something else than the copy that the entries came from. */
static bool check_original(struct unpacker *unpacker, const struct located *located)
{
    const struct reading *reading = unpacker->reading;
    const struct frame *copy = &located->frame;
    struct frame frame;
    if (!frame_fetch(reading, &frame, &unpacker->bytes, located->offset, located->end)) {
        report_damage(reading, located->offset,
                      "a group's headers fail their check, and their copy stands in");
    } else if (frame.type != FRAME_HEADERS || frame.group != copy->group ||
               frame.hash != copy->hash || frame.stored != copy->stored ||
               frame.decoded != copy->decoded) {
        report_disagreement(reading, copy->group);
        return false;
    }
    return true;
}

/* Only frames that may be skipped lie between a group's data and the next group. */
static void check_rest(struct unpacker *unpacker, const struct located *located)
{
    struct frame frame;
    for (uint64_t at = group_end(located); at < located->end; at += frame_size(&frame)) {
        if (!frame_fetch(unpacker->reading, &frame, &unpacker->bytes, at, located->end) ||
            !frame_is_skippable(&frame)) {
            report_damage(unpacker->reading, at, "bytes follow a group that are no whole frame");
            return;
        }
    }
}

void unpack_group(struct unpacker *unpacker, struct batch *batch, const struct located *located)
{
    const struct group *group = &located->group;
    const bool checks_all = unpacker->reading->request->prefix_count == 0;
    bool wanted[MAX_GROUP_BLOCKS] = {false};
    bool used = checks_all;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        used |= item->use == ITEM_WANTED;
        if (is_wanted(item))
            wanted[((const struct record *)item->source_data)->block] = true;
    }
    if (!used)
        return;
    if (located->from_copy && !check_original(unpacker, located)) {
        for (size_t at = 0; at < batch->count; at++)
            item_lose(&batch->items[at], HARC_DAMAGED, "lost: its two headers disagree");
        return;
    }
    size_t total = 0;
    for (size_t at = 0; at < group->block_count; at++)
        total += group->blocks[at].decoded;
    uint8_t *content = buffer_extend(&batch->data, total);
    if (!content) {
        job_no_memory(unpacker->reading->job);
        return;
    }
    for (size_t at = 0; at < group->block_count && !job_failed(unpacker->reading->job); at++) {
        if (group->blocks[at].decoded && (wanted[at] || checks_all))
            unpack_block(unpacker, batch, located, at, content, wanted[at]);
        content += group->blocks[at].decoded;
    }
    check_rest(unpacker, located);
}
