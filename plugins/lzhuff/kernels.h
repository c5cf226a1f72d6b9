/* The inner loops of the codec, as one table for each instruction set. All give the same results.
 * Most are written once, in loops/, on top of a few functions that each set defines. */
#ifndef LZHUFF_KERNELS_H
#define LZHUFF_KERNELS_H

#include "plugins/huffman/kernels.h"
#include "plugins/lzhuff/format.h"
#include "plugins/lzhuff/window.h"

enum {
    LZHUFF_RECALLED = 8, /* The encoder looks for each offset among this many before it. */

    LZHUFF_BATCH = 512, /* The most sequences that the decoder's kernels take at once. */

    /* What unpack_offsets() may read, whatever the codes are. */
    LZHUFF_BATCH_BITS_SIZE = 8 * LZHUFF_BATCH + HUFFMAN_SLACK,

    /* What copy_sequences() may read of the literals, whatever the lengths are. */
    LZHUFF_BATCH_LITERALS = LZHUFF_LONG_LENGTH * LZHUFF_BATCH + HUFFMAN_SLACK
};

/* The section that the encoder is filling. A length of LZHUFF_LONG_LENGTH has its rest among the
 * numbers. */
struct lzhuff_section {
    size_t sequences;
    size_t position;                        /* The block is coded up to here. */
    uint32_t last_offsets[LZHUFF_RECALLED]; /* The latest comes last. */
    uint8_t *literals_end;
    uint8_t *numbers_end;
    struct bit_writer offset_bits;
    uint8_t literal_lengths[LZHUFF_MAX_SEQUENCES + HUFFMAN_SLACK];
    uint8_t match_lengths[LZHUFF_MAX_SEQUENCES + HUFFMAN_SLACK];
    uint8_t offset_codes[LZHUFF_MAX_SEQUENCES + HUFFMAN_SLACK];
    uint8_t literals[LZHUFF_MAX_LITERALS + HUFFMAN_SLACK];
};

/* Where the decoder is in a section's raw offset bits. */
struct lzhuff_offset_reader {
    const uint8_t *bytes;
    size_t bit;
    uint32_t last_offset;
};

/* Where the decoder is in the block and in the section's literals. */
struct lzhuff_output {
    uint8_t *block;
    size_t size;
    size_t position;
    const uint8_t *literals;
    bool wide_matches; /* So many are longer than 32 bytes that it pays to copy 64 of each. */
};

struct lzhuff_kernels {
    const struct huffman_kernels *huffman;

    /* In whole vectors. It reads up to 16 bytes beyond them. */
    void (*make_dna_keys)(uint8_t *keys, const uint8_t *bytes, size_t count);

    /* Sets a mark for each word: 1 if it holds only bases, but 0 in the last few. Returns their
     * sum. */
    size_t (*mark_bases)(uint8_t *marks, const uint8_t *bytes, size_t words);

    /* Enters the window's positions in a table, and sets one of `hints` for each look-up. */
    void (*look_up)(uint32_t *hints, const struct lzhuff_table *table,
                    const struct lzhuff_window *window);

    /* Lists the usable hints that differ from the two before them, and whose source is at least
     * LZHUFF_BEHIND into the block. Two zeros come before the hints, and LZHUFF_GROUP after. */
    void (*list_candidates)(struct lzhuff_candidates *candidates, const uint32_t *hints,
                            const struct lzhuff_window *window);

    /* Replaces each hint with that of a table of longer strings, if that is usable. */
    void (*merge_hints)(uint32_t *hints, const uint32_t *better, size_t count);

    /* Finds the match of each candidate, and keeps those that end later than all before. */
    void (*measure)(struct lzhuff_matches *matches, struct lzhuff_candidates *candidates,
                    const struct lzhuff_window *window);

    /* Each reduces the matches to those that are worth coding. */
    void (*choose_greedily)(struct lzhuff_matches *matches, const struct lzhuff_window *window,
                            uint32_t least_length);
    void (*choose_by_price)(struct lzhuff_matches *matches, const struct lzhuff_window *window,
                            const struct lzhuff_prices *prices,
                            struct lzhuff_priced_matches *scratch);

    /* After a greedy choice, drops the matches whose neighbours leave them too little to cover. */
    void (*drop_poor)(struct lzhuff_matches *matches, const struct lzhuff_window *window);

    /* Copies the chosen matches, but takes a recent offset wherever that does as well, and adds the
     * short matches that those give between them. Returns how often it did either. */
    size_t (*reuse_offsets)(struct lzhuff_matches *out, const struct lzhuff_matches *chosen,
                            const struct lzhuff_window *window, struct lzhuff_recent *recent);

    /* Returns the first position from this one on where the offset does not match, or the block's
     * size. */
    uint32_t (*follow_match)(const struct lzhuff_window *window, uint32_t position,
                             uint32_t offset);

    /* For each of LZHUFF_RECALLED offsets, sets a bit for each of the next LZHUFF_PROBE bytes that
     * it matches. Returns a bit for each offset that matches two in a row. */
    uint32_t (*probe_offsets)(uint32_t *equal, const uint8_t *at, const uint32_t *offsets);

    /* Appends a sequence for each match, without the part that overlaps the match before. */
    void (*add_sequences)(struct lzhuff_section *section, const uint8_t *block,
                          struct lzhuff_matches *matches);

    /* Between tokens and the two lengths, which are cut off at their escapes. In whole vectors. */
    void (*join_tokens)(uint8_t *tokens, const uint8_t *literal_lengths,
                        const uint8_t *match_lengths, size_t count);
    void (*split_tokens)(uint8_t *literal_lengths, uint8_t *match_lengths, const uint8_t *tokens,
                         size_t count);

    /* Counts the bytes that differ from the next, but may pass over the last HUFFMAN_VECTOR. */
    size_t (*count_changes)(const uint8_t *bytes, size_t size);

    /* Sets each distance to how many sequences back the code finds its offset, and turns the codes
     * that have a distance into 0. In whole vectors. */
    void (*split_codes)(uint8_t *distances, uint8_t *codes, size_t count);

    /* Turns valid codes into offsets. The codes are followed by zeros up to a whole vector, and as
     * many offsets are written. */
    void (*unpack_offsets)(uint32_t *offsets, const uint8_t *codes, size_t count,
                           struct lzhuff_offset_reader *reader);

    /* Carries out sequences, and returns how many. It stops before one that has a long length, is
     * near the block's end, or may reach before its start. */
    size_t (*copy_sequences)(struct lzhuff_output *output, const uint8_t *literal_lengths,
                             const uint8_t *match_lengths, const uint32_t *offsets, size_t count);
};

/* The set that goes with huffman_choose_kernels(cap), or NULL if `cap` names none. */
const struct lzhuff_kernels *lzhuff_choose_kernels(const char *cap);

extern const struct lzhuff_kernels lzhuff_portable;
extern const struct lzhuff_kernels lzhuff_avx2;
extern const struct lzhuff_kernels lzhuff_avx512;
extern const struct lzhuff_kernels lzhuff_neon;

#endif
