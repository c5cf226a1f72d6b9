/* Checks the shards of one span, and reconstructs those that are damaged, and its pair. */
#include "formats/harc/parity/span_healer.h"

#include "base/wire.h"
#include "formats/harc/parity/encoder.h"

#include <isa-l/erasure_code.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { CACHED_SPANS = 4, SHARDS_AT_A_TIME = 256 };

struct stripe {
    bool is_solved; /* As far as it can be. */
    size_t lost_count;
};

/* A stripe has a slot for each of its parity shards. */
struct slot {
    uint8_t data_row;
    bool is_filled;
};

struct span_healer {
    struct cache_entry entry;
    struct span span;
    struct pair_parts parts;
    const struct shift_map *shifts;
    uint8_t *sums; /* Those of the first frame, then those of the second. */
    struct stripe *stripes;
    struct slot *slots;
    uint8_t *slot_shards; /* NULL until there is damage. */
    bool pair_is_checked;
    struct buffer pair; /* Empty unless the stored one is damaged, and could be made anew. */
};

static void free_healer(struct cache_entry *entry)
{
    struct span_healer *healer = (struct span_healer *)entry;
    free(healer->sums);
    free(healer->stripes);
    free(healer->slots);
    free(healer->slot_shards);
    buffer_free(&healer->pair);
}

void span_healers_init(struct cache *healers)
{
    cache_init(healers, sizeof(struct span_healer), free_healer, 0, CACHED_SPANS);
}

static bool load_healer(struct span_healer *healer, struct job *job, const struct span *span,
                        const struct shift_map *shifts)
{
    const size_t size = span_sums_size(span);
    healer->span = *span;
    healer->parts = span_pair_parts(span);
    healer->shifts = shifts;
    healer->sums = malloc(2 * size);
    healer->stripes = calloc(span->layout.stripes, sizeof *healer->stripes);
    healer->slots = calloc(span_parity_shards(span), sizeof *healer->slots);
    if (!healer->sums || !healer->stripes || !healer->slots)
        return job_no_memory(job);
    for (size_t copy = 0; copy < 2; copy++)
        if (!shift_map_read(shifts, job, healer->sums + copy * size, size,
                            span->pair_offset + healer->parts.sums[copy]))
            return false;
    return true;
}

struct span_healer *span_healer_find(struct cache *healers, struct job *job,
                                     const struct span *span, const struct shift_map *shifts)
{
    bool is_new;
    struct cache_entry *entry = cache_hold(healers, job, span->pair_offset, &is_new);
    struct span_healer *healer = (struct span_healer *)entry;
    if (is_new)
        cache_keep(healers, job, entry, 1, load_healer(healer, job, span, shifts));
    cache_release(healers, entry);
    return job_failed(job) ? NULL : healer;
}

/* Either copy of the checksum will do, so neither needs to be whole. Parity shards are numbered
 * after the data shards. */
static bool has_sum(const struct span_healer *healer, size_t number, const uint8_t *shard,
                    size_t size)
{
    const uint32_t sum = shard_sum(shard, size);
    const uint8_t *first = healer->sums + number * SHARD_SUM_SIZE;
    return sum == load_le(first, SHARD_SUM_SIZE) ||
           sum == load_le(first + span_sums_size(&healer->span), SHARD_SUM_SIZE);
}

/* Checks a shard as shift_map_read() gave it, and replaces it if it turns out to have moved. */
static bool check_shard(const struct span_healer *healer, struct job *job, size_t number,
                        uint64_t offset, uint8_t *shard, size_t size)
{
    const bool has_signature = offset == 0 && size >= SIGNATURE_SIZE;
    if (has_signature)
        signature_undo_extension(shard);
    if (has_sum(healer, number, shard, size))
        return true;
    uint8_t moved[MAX_SHARD_SIZE];
    if (!shift_map_read_otherwise(healer->shifts, job, moved, size, offset))
        return false;
    if (has_signature)
        signature_undo_extension(moved);
    if (!has_sum(healer, number, moved, size))
        return false;
    memcpy(shard, moved, size);
    return true;
}

static uint64_t data_offset(const struct span *span, size_t number)
{
    return span->start + number * span->layout.shard_size;
}

static bool check_data_shard(const struct span_healer *healer, struct job *job, size_t number,
                             uint8_t *shard)
{
    const struct span *span = &healer->span;
    return check_shard(healer, job, number, data_offset(span, number), shard,
                       span_shard_length(span, number));
}

static bool read_parity_shard(const struct span_healer *healer, struct job *job, size_t row,
                              size_t stripe, uint8_t *shard)
{
    const struct span *span = &healer->span;
    const size_t size = span->layout.shard_size;
    const size_t number = span_parity_shard(span, row, stripe);
    const uint64_t offset = span->pair_offset + healer->parts.parity + number * size;
    if (!shift_map_read(healer->shifts, job, shard, size, offset))
        return false;
    return check_shard(healer, job, span_data_shards(span) + number, offset, shard, size);
}

static struct slot *slots_of(const struct span_healer *healer, size_t stripe)
{
    return healer->slots + stripe * healer->span.layout.parity_rows;
}

static uint8_t *shard_in(const struct span_healer *healer, const struct slot *slot)
{
    return healer->slot_shards + (size_t)(slot - healer->slots) * healer->span.layout.shard_size;
}

/* Neighbouring stripes are solved together, so that each row takes one read. */
struct solving {
    size_t first_stripe;
    size_t width;        /* Their bytes in a row. */
    uint8_t *row;        /* Room for one. */
    uint8_t *known_sums; /* For each parity row, what the whole data shards add to it. */
    uint8_t *matrices;   /* Room for two of the largest. */
};

static bool add_data_row(struct span_healer *healer, struct job *job, const struct solving *solving,
                         size_t row)
{
    const struct span *span = &healer->span;
    const struct shard_layout *layout = &span->layout;
    const size_t first = row * layout->stripes + solving->first_stripe;
    const size_t size = MIN(span->length - first * layout->shard_size, solving->width);
    if (!shift_map_read(healer->shifts, job, solving->row, size, data_offset(span, first)))
        return false;
    for (size_t at = 0; at * layout->shard_size < size; at++) {
        uint8_t *shard = solving->row + at * layout->shard_size;
        if (check_data_shard(healer, job, first + at, shard))
            continue;
        memset(shard, 0, span_shard_length(span, first + at));
        const size_t stripe = solving->first_stripe + at;
        const size_t lost = healer->stripes[stripe].lost_count++;
        if (lost < layout->parity_rows)
            slots_of(healer, stripe)[lost] = (struct slot){.data_row = (uint8_t)row};
    }
    encode_row(row, solving->row, size, solving->known_sums, layout->parity_rows, solving->width);
    return true;
}

/* Each whole parity shard, less what the whole data adds to it, is one equation in the lost
 * shards. With too few of them the slots stay empty. */
static void solve_stripe(struct span_healer *healer, struct job *job, const struct solving *solving,
                         size_t stripe)
{
    const struct span *span = &healer->span;
    const size_t size = span->layout.shard_size;
    const size_t lost = healer->stripes[stripe].lost_count;
    if (lost == 0 || lost > span->layout.parity_rows)
        return;
    struct slot *slots = slots_of(healer, stripe);
    uint8_t *matrix = solving->matrices;
    uint8_t *equations[GALOIS_SIZE];
    size_t found = 0;
    for (size_t row = 0; row < span->layout.parity_rows && found < lost; row++) {
        if (!read_parity_shard(healer, job, row, stripe, solving->row))
            continue;
        equations[found] =
            solving->known_sums + row * solving->width + (stripe - solving->first_stripe) * size;
        for (size_t at = 0; at < size; at++)
            equations[found][at] ^= solving->row[at];
        /* The matrix is transposed, so that each row of its inverse belongs to one equation. */
        for (size_t at = 0; at < lost; at++)
            matrix[at * lost + found] = galois_factor(row, slots[at].data_row);
        found++;
    }
    if (found < lost)
        return;

    uint8_t *inverse = matrix + lost * lost;
    uint8_t *shards[GALOIS_SIZE];
    (void)gf_invert_matrix(matrix, inverse, (int)lost); /* A Cauchy matrix is regular. */
    for (size_t at = 0; at < lost; at++)
        shards[at] = memset(shard_in(healer, &slots[at]), 0, size);
    for (size_t at = 0; at < lost; at++)
        galois_multiply_add(inverse + at * lost, lost, equations[at], size, shards);
    for (size_t at = 0; at < lost; at++) {
        const size_t number = slots[at].data_row * span->layout.stripes + stripe;
        slots[at].is_filled = has_sum(healer, number, shards[at], span_shard_length(span, number));
    }
}

static bool solve_stripes(struct span_healer *healer, struct job *job, size_t first, size_t count)
{
    const struct shard_layout *layout = &healer->span.layout;
    const size_t rows = layout->parity_rows;
    const size_t width = count * layout->shard_size;
    if (!healer->slot_shards)
        healer->slot_shards = malloc(rows * layout_row_size(layout));
    uint8_t *memory = healer->slot_shards ? calloc((1 + rows) * width + 2 * rows * rows, 1) : NULL;
    if (!memory)
        return job_no_memory(job);
    const struct solving solving = {.first_stripe = first,
                                    .width = width,
                                    .row = memory,
                                    .known_sums = memory + width,
                                    .matrices = memory + (1 + rows) * width};
    memset(healer->stripes + first, 0, count * sizeof *healer->stripes);
    bool going = true;
    const size_t shards = span_data_shards(&healer->span);
    for (size_t row = 0; going && row * layout->stripes + first < shards; row++)
        going = add_data_row(healer, job, &solving, row);
    for (size_t stripe = first; going && stripe < first + count; stripe++) {
        solve_stripe(healer, job, &solving, stripe);
        going = !job_failed(job);
        healer->stripes[stripe].is_solved = going;
    }
    free(memory);
    return going;
}

/* Solves the stripe of a damaged shard, with those of the damaged shards that follow in its row
 * and among the `count` shards in `bytes`. */
static bool solve_from(struct span_healer *healer, struct job *job, size_t number,
                       const uint8_t *bytes, size_t count)
{
    const struct span *span = &healer->span;
    const size_t stripe = number % span->layout.stripes;
    if (healer->stripes[stripe].is_solved)
        return true;
    size_t run = 1;
    while (run < count && stripe + run < span->layout.stripes &&
           !healer->stripes[stripe + run].is_solved &&
           !has_sum(healer, number + run, bytes + run * span->layout.shard_size,
                    span_shard_length(span, number + run)))
        run++;
    return solve_stripes(healer, job, stripe, run);
}

static const uint8_t *reconstructed(const struct span_healer *healer, size_t number)
{
    const struct shard_layout *layout = &healer->span.layout;
    const struct slot *slots = slots_of(healer, number % layout->stripes);
    for (size_t at = 0; at < layout->parity_rows; at++)
        if (slots[at].is_filled && slots[at].data_row == number / layout->stripes)
            return shard_in(healer, &slots[at]);
    return NULL;
}

bool span_healer_heal(struct span_healer *healer, struct job *job, size_t first, size_t count,
                      uint8_t *bytes, struct heal_outcome *outcome)
{
    const struct span *span = &healer->span;
    for (size_t number = first; number < first + count; number++) {
        uint8_t *shard = bytes + (number - first) * span->layout.shard_size;
        if (check_data_shard(healer, job, number, shard))
            continue;
        if (!solve_from(healer, job, number, shard, first + count - number))
            return false;
        const uint8_t *whole = reconstructed(healer, number);
        if (!whole) {
            outcome->has_loss = true;
            continue;
        }
        const size_t size = span_shard_length(span, number);
        heal_outcome_replace(outcome, shard, whole, size, data_offset(span, number));
    }
    return !job_failed(job);
}

void heal_outcome_replace(struct heal_outcome *outcome, uint8_t *stored, const uint8_t *whole,
                          size_t size, uint64_t offset)
{
    size_t same = 0;
    while (same < size && stored[same] == whole[same])
        same++;
    if (same < size && offset + same < outcome->first_healed)
        outcome->first_healed = offset + same;
    memcpy(stored, whole, size);
}

static bool is_whole_frame(const uint8_t *bytes, size_t size, uint64_t offset)
{
    struct frame frame;
    return frame_parse(&frame, bytes) && frame.offset == offset && frame_size(&frame) == size &&
           payload_hash_matches(&frame, bytes + FRAME_HEADER_SIZE);
}

static bool encode_again(struct span_healer *healer, struct job *job, struct buffer *pair)
{
    const struct span *span = &healer->span;
    const size_t shard_size = span->layout.shard_size;
    const size_t step = SHARDS_AT_A_TIME * shard_size;
    struct heal_outcome outcome = {.first_healed = UINT64_MAX};
    struct encoder encoder;
    uint8_t *bytes = encoder_init(&encoder, &span->layout) ? malloc(step) : NULL;
    bool going = bytes || job_no_memory(job);
    for (size_t done = 0; going && !outcome.has_loss && done < span->length; done += step) {
        const size_t size = MIN(span->length - done, step);
        going = shift_map_read(healer->shifts, job, bytes, size, span->start + done) &&
                span_healer_heal(healer, job, done / shard_size, divide_up(size, shard_size), bytes,
                                 &outcome);
        if (going && !encoder_add(&encoder, bytes, size))
            going = job_no_memory(job);
    }
    if (going && !outcome.has_loss && !encoder_build_pair(&encoder, span, pair))
        going = job_no_memory(job);
    free(bytes);
    encoder_free(&encoder);
    return going;
}

static bool rebuild_pair(struct span_healer *healer, struct job *job, struct buffer *pair)
{
    const struct span *span = &healer->span;
    const struct pair_parts parts = healer->parts;
    buffer_free(pair);
    uint8_t *bytes = buffer_extend(pair, parts.end);
    if (!bytes)
        return job_no_memory(job);
    if (!shift_map_read(healer->shifts, job, bytes, parts.end, span->pair_offset))
        return false;
    if (!is_whole_frame(bytes, parts.second_frame, span->pair_offset)) {
        buffer_free(pair);
        return encode_again(healer, job, pair);
    }
    /* The second frame only repeats the first, so it needs none of the span's data. */
    if (is_whole_frame(bytes + parts.second_frame, parts.end - parts.second_frame,
                       span->pair_offset + parts.second_frame))
        buffer_free(pair);
    else
        span_finish_pair(span, bytes);
    return true;
}

bool span_healer_heal_pair(struct span_healer *healer, struct job *job, uint8_t *bytes, size_t size,
                           uint64_t offset, struct heal_outcome *outcome)
{
    if (!healer->pair_is_checked && !rebuild_pair(healer, job, &healer->pair))
        return false;
    healer->pair_is_checked = true;
    if (healer->pair.size > 0)
        heal_outcome_replace(outcome, bytes,
                             healer->pair.data + (offset - healer->span.pair_offset), size, offset);
    return true;
}
