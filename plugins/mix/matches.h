/* Finds an earlier place with the same bytes as those before a lane's cursor, and follows it. */
#ifndef MIX_MATCHES_H
#define MIX_MATCHES_H

#include "plugins/mix/contexts.h"

enum {
    MIX_MATCH_TABLES = 2,
    MIX_LEAST_MATCH = 6,
    MIX_COMPARED = 32, /* The most bytes that a candidate is credited with. */
    /* A table's entry is a place, and above it a check from the hash. */
    MIX_PLACE_BITS = 26,
    MIX_CHECK_BITS = 6
};

struct mix_match {
    size_t next;   /* The place of the byte that it predicts, or 0 if there is no match. */
    size_t length; /* How many bytes in a row it had right. */
    size_t misses; /* Eight bits: a 1 enters at each wrong byte, and a 0 at each 8 right ones. */
    /* These wait a turn to be compared, while their bytes are fetched. 0 is none. */
    size_t candidates[MIX_MATCH_TABLES];
    uint32_t *entries[MIX_MATCH_TABLES];
    uint32_t checks[MIX_MATCH_TABLES];
};

/* Finds the entries of `count` tables, for the last 6 and the last 16 bytes, and starts to fetch
 * them. */
MIX_INLINE void mix_locate_entries(struct mix_match *match, const struct mix_cursor *cursor,
                                   uint32_t *tables, unsigned bits, size_t count)
{
    const uint64_t hashes[MIX_MATCH_TABLES] = {mix_hash(mix_last(cursor->recent, MIX_LEAST_MATCH)),
                                               mix_hash(mix_hash(cursor->recent) + cursor->older)};
    MIX_UNROLL
    for (size_t table = 0; table < MIX_MATCH_TABLES; table++) {
        if (table == count)
            break;
        match->entries[table] = tables + (table << bits) + (hashes[table] >> (64 - bits));
        match->checks[table] = hashes[table] >> 32 & ((1U << MIX_CHECK_BITS) - 1);
        __builtin_prefetch(match->entries[table]);
    }
}

/* Enters the cursor's place in the tables. Those that it displaces are the next turn's candidates.
 */
MIX_INLINE void mix_swap_entries(struct mix_match *match, size_t at, const uint8_t *block,
                                 size_t count)
{
    MIX_UNROLL
    for (size_t table = 0; table < MIX_MATCH_TABLES; table++) {
        if (table == count)
            break;
        const uint32_t check = match->checks[table] << MIX_PLACE_BITS;
        const uint32_t place = *match->entries[table] ^ check;
        const bool is_found = (place != 0) & (place >> MIX_PLACE_BITS == 0);
        match->candidates[table] = (place + 1) & (0 - (uint32_t)is_found);
        __builtin_prefetch(block + match->candidates[table]);
        *match->entries[table] = (uint32_t)at | check;
    }
}

MIX_INLINE size_t mix_count_equal_before(const uint8_t *a, const uint8_t *b)
{
    for (size_t count = 0; count < MIX_COMPARED; count += 8) {
        const uint64_t difference = mix_load(a - count - 8, 8) ^ mix_load(b - count - 8, 8);
        if (difference != 0)
            return count + (size_t)__builtin_clzll(difference) / 8;
    }
    return MIX_COMPARED;
}

/* `unknown` is the other lane's cursor: the byte there is not coded yet. */
MIX_INLINE void mix_try_candidates(struct mix_match *match, size_t at, size_t unknown,
                                   const uint8_t *block)
{
    MIX_UNROLL
    for (size_t table = 0; table < MIX_MATCH_TABLES; table++) {
        const size_t candidate = match->candidates[table];
        match->candidates[table] = 0;
        if (candidate == 0 || candidate == match->next || candidate == unknown)
            continue;
        const size_t length = mix_count_equal_before(block + candidate, block + at);
        if (length >= MIX_LEAST_MATCH && length > match->length) {
            match->next = candidate;
            match->length = length;
            match->misses = 0;
        }
    }
    if (match->next == unknown) {
        match->next = 0;
        match->length = 0;
    }
}

/* A match outlives wrong bytes, since an edited copy often goes on as before. */
MIX_INLINE void mix_follow_match(struct mix_match *match, bool was_right)
{
    match->length = was_right ? match->length + 1 : 0;
    if (match->length % 8 == 0)
        match->misses = (match->misses << 1 | !was_right) & 0xff;
    match->next = match->misses == 0xff ? 0 : match->next + 1;
}

#endif
