/* Fuzzes healing. The input is a recipe for a small archive, and then a list of edits to it.
 *
 * An edit may give a descriptor or a frame header its checksum back, so that wrong values get past
 * those. After a single run of damage within the promised length, every byte must come back. */
#include "base/hash.h"
#include "base/wire.h"
#include "formats/harc/parity/summary.h"
#include "formats/harc/parity/verdict.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/parity_rig.h"

#include <string.h>

enum { RECIPE_SIZE = 4, EDIT_SIZE = 5, MOST_EDITS = 24 };
enum { EDIT_HEADER = DAMAGE_KINDS, EDIT_DESCRIPTOR, EDIT_KINDS };
enum { HEADER_CHECKED = 48, DESCRIPTOR_CHECKED = 27 };

static void build(struct buffer *archive, const uint8_t *bytes)
{
    const size_t snapshots = 1 + bytes[3] % 3U;
    struct snapshot_recipe recipe = {.size = 16 * (size_t)bytes[0],
                                     .frame_size = 100 + 8 * (size_t)bytes[1],
                                     .percent = 1 + bytes[2] % 50U,
                                     .version = snapshots > 1 ? 2 : 1};
    for (recipe.number = 1; recipe.number <= snapshots; recipe.number++)
        append_snapshot(archive, &recipe);
}

/* Sets one byte in the first frame from `offset` on, and mends the checksum over it. */
static void forge(struct buffer *archive, size_t kind, size_t offset, size_t field, uint8_t value)
{
    struct frame frame;
    offset += frame_search(&frame, archive->data + offset, archive->size - offset);
    if (archive->size - offset < FRAME_HEADER_SIZE + MAX_DESCRIPTOR_SIZE)
        return;
    uint8_t *bytes = archive->data + offset;
    if (kind == EDIT_HEADER) {
        bytes[field % HEADER_CHECKED] = value;
        store_le(bytes + HEADER_CHECKED, hash_bytes(bytes, HEADER_CHECKED), 8);
        return;
    }
    bytes += FRAME_HEADER_SIZE;
    bytes[field % DESCRIPTOR_CHECKED] = value;
    const size_t checked = DESCRIPTOR_CHECKED + (bytes[0] ? (size_t)TRAILER_PAYLOAD_SIZE : 0);
    store_le(bytes + checked, shard_sum(bytes, checked), SHARD_SUM_SIZE);
}

/* Gives the length of the run that it damaged, or SIZE_MAX if it is not of that sort. */
static size_t edit(struct buffer *archive, const uint8_t *bytes)
{
    const size_t kind = bytes[0] % EDIT_KINDS;
    const size_t offset = (size_t)load_le(bytes + 1, 2) % (archive->size + 1);
    if (kind >= DAMAGE_KINDS) {
        forge(archive, kind, offset, bytes[3], bytes[4]);
        return SIZE_MAX;
    }
    const size_t size = (size_t)bytes[3] << (bytes[4] % 4);
    damage(archive, (enum damage_kind)kind, offset, size);
    return size;
}

static struct parity_summary summarise(const struct buffer *archive)
{
    struct memory_input memory;
    struct parity_summary summary = {0};
    memory_input_open(&memory, archive);
    struct span span;
    if (span_read_last(&span, &memory.input, &memory.job, archive->size))
        parity_summary_add(&summary, &span);
    memory_input_close(&memory);
    return summary;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < RECIPE_SIZE || size > RECIPE_SIZE + MOST_EDITS * EDIT_SIZE)
        return 0;
    struct buffer original = {0};
    struct buffer stored = {0};
    struct buffer healed = {0};
    build(&original, data);
    REQUIRE(buffer_append(&stored, original.data, original.size));
    const size_t edits = (size - RECIPE_SIZE) / EDIT_SIZE;
    size_t run = 0;
    for (size_t at = 0; at < edits; at++)
        run = edit(&stored, data + RECIPE_SIZE + at * EDIT_SIZE);
    summarise(&stored);

    struct memory_input memory;
    memory_input_open(&memory, &stored);
    const bool started = read_healed(&memory, 1 + 64 * (size_t)data[3] + 500, &healed);
    const enum parity_verdict verdict = parity_judge(&memory.input, &memory.job, NULL);
    REQUIRE(memory.problems <= 1);
    memory_input_close(&memory);

    /* At the end of a later snapshot, a change of length passes for an unfinished one. */
    const bool has_one_snapshot = data[3] % 3 == 0;
    if (edits <= 1 && has_one_snapshot && run <= summarise(&original).burst) {
        REQUIRE(started && verdict == VERDICT_WHOLE && healed.size == original.size);
        REQUIRE(memcmp(healed.data, original.data, original.size) == 0);
    }
    buffer_free(&original);
    buffer_free(&stored);
    buffer_free(&healed);
    return 0;
}
