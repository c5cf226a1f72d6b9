/* Predicts and codes the bytes of a block.
 *
 * The first decision on a byte is whether it is the model's guess. Only if it is not do decisions
 * follow down a tree. For each decision every context selects a weight, the weights' sum is the log
 * of the odds, and each weight then moves by a share of the error.
 *
 * The two halves of the block take turns, so that one's histories are fetched from memory while the
 * other is coded. */
#include "plugins/mix/model.h"

#include "plugins/mix/histories.h"
#include "plugins/mix/matches.h"

enum {
    LEAST_HISTORY_BITS = 10,
    MOST_HISTORY_BITS = 24,
    MOST_PAIRS = MIX_TEXT_CONTEXTS / 2,
    /* A match this long codes bytes alone, without the histories. */
    LONG_IN_TEXT = 48,
    LONG_IN_BINARY = 24,
    /* One this long supplies the guess. */
    GUESSING_MATCH = 6,
    /* In noise, matches are looked up only after one byte in so many. */
    NOISE_SAMPLING = 16,
    LENGTH_CLASSES = 16,
    CONTEXT_SALT = 0x1234567, /* Keeps equal keys of different contexts apart. */
    /* A step of the log of the odds changes them by one part in STEPS_PER_NAT. */
    STEPS_PER_NAT = 200,
    MOST_STEPS = 2047,
    LONG_MATCH_BIAS = 800 << 8,
    /* How fast weights learn. Those of the histories start faster: see learning_rate(). */
    LEAST_RATE = 20,
    GUESS_ROW_RATE = 112,
    TREE_ROW_RATE = 150,
    LONG_MATCH_RATE = 40,
    LONG_CONTEXT_RATE = 50 * 16
};

/* A fine weight counts in 256ths of a step, and a coarse one in 16ths. Both wrap around. Coarse
 * ones take half the cache, but cannot learn from the small errors of a near certain decision. */
typedef uint32_t fine_weight;
typedef int16_t coarse_weight;

enum verdict { NO_MATCH, MATCH_AGREES, MATCH_DIFFERS, VERDICTS };

/* The weights of one value of a row context. Side by side, they share a page of memory. */
struct row {
    coarse_weight guess[256];
    coarse_weight tree[MIX_LEAF];
};

/* Each kind of segment has its own. doc/mix.md names them alike. */
struct weights {
    _Alignas(MIX_MODEL_ALIGNMENT) struct row rows[MIX_ROW_CONTEXTS][MIX_ROWS];

    fine_weight guess_votes[MIX_TEXT_CONTEXTS][MIX_RUNS * MIX_PATTERNS];
    fine_weight guess_match[VERDICTS][LENGTH_CLASSES][64];
    fine_weight guess_hits[256];

    coarse_weight tree_votes[4][MIX_TEXT_CONTEXTS][MIX_PATTERNS];
    coarse_weight tree_guess[2][256][MIX_LEAF];

    fine_weight long_byte[LENGTH_CLASSES][256];
    fine_weight long_misses[LENGTH_CLASSES][256];
    fine_weight long_context[1 << 16];

    uint64_t turns;
};

struct lane {
    struct mix_cursor cursor;
    struct mix_match match;
    size_t hits;      /* A bit for each byte, the newest lowest: 1 if it was the guess. */
    bool match_fails; /* The next byte is known to differ from what the long match predicts. */
    bool caught_up; /* The long match reached the other lane's cursor, and goes on if that moves. */

    /* For the next byte. */
    enum mix_kind kind;
    uint64_t *histories[MIX_TEXT_CONTEXTS];
    uint64_t hashes[MIX_TEXT_CONTEXTS];
    struct row *rows[MIX_ROW_CONTEXTS];
};

/* The part of the table of histories that a context uses. */
struct region {
    uint64_t *histories;
    unsigned shift; /* Turns a hash into an index. */
};

struct model {
    struct mix_coder coder;
    const struct mix_layout *layout;
    uint8_t *block;
    struct region regions[2][MIX_TEXT_CONTEXTS]; /* For other segments, and for text. */
    uint32_t *match_tables;
    unsigned match_bits;
    struct weights *weights[MIX_KINDS];
    uint16_t chances[2 * MOST_STEPS + 1]; /* By the log of the odds, from -MOST_STEPS. */
};

/* What is known of the byte that a turn codes. */
struct turn {
    struct weights *weights;
    size_t pairs;
    struct mix_histories histories[MOST_PAIRS];
    unsigned actual; /* Means nothing to a decoder. */
    unsigned guess;
    unsigned predicted; /* By the match. */
    enum verdict verdict;
    size_t length_class;
    int rate;
};

static unsigned history_bits(size_t size)
{
    return (unsigned)mix_min(mix_bit_length(size << 2 | 1U << (LEAST_HISTORY_BITS - 1)),
                             MOST_HISTORY_BITS);
}

/* Of each table. */
MIX_INLINE unsigned match_bits(unsigned bits_of_histories)
{
    return bits_of_histories - 3;
}

static size_t table_memory(unsigned bits)
{
    return (sizeof(uint64_t) << bits) + (MIX_MATCH_TABLES * sizeof(uint32_t) << match_bits(bits));
}

size_t mix_model_memory(const struct mix_layout *layout)
{
    size_t memory = table_memory(history_bits(layout->size));
    for (size_t kind = 0; kind < MIX_KINDS; kind++)
        memory += layout->has_kind[kind] ? sizeof(struct weights) : 0;
    return memory;
}

/* A context with few values keeps to a small region, which stays in the CPU's caches. */
static void place_regions(struct model *model, void *memory, unsigned table_bits)
{
    uint64_t *histories = memory;
    static const uint8_t most_bits[2][MIX_TEXT_CONTEXTS] = {{22, 17, 21, 24},
                                                            {18, 20, 24, 24, 21, 22, 24, 24}};
    for (size_t set = 0; set < 2; set++)
        for (size_t i = 0; i < MIX_TEXT_CONTEXTS; i++) {
            const unsigned bits = (unsigned)mix_min(most_bits[set][i], table_bits);
            const size_t start = bits < table_bits ? (size_t)1 << bits : 0;
            model->regions[set][i] = (struct region){histories + start, 64 - bits};
        }
}

static void fill_chances(uint16_t *even)
{
    const uint64_t one = UINT64_C(1) << 32;
    uint64_t odds_against = one;
    for (int steps = 0; steps <= MOST_STEPS; steps++) {
        even[steps] = (uint16_t)(one * MIX_CERTAIN / (one + odds_against));
        even[-steps] = (uint16_t)(MIX_CERTAIN - even[steps]);
        odds_against -= odds_against / STEPS_PER_NAT;
    }
}

/* Codes a bit by a sum of fine weights. Returns the error: positive if the bit is 1. */
MIX_INLINE int decide(struct model *model, fine_weight sum, bool bit)
{
    uint32_t index = (sum + (MOST_STEPS << 8)) >> 8;
    if (__builtin_expect(index > 2 * MOST_STEPS, 0))
        index = (int32_t)sum < 0 ? 0 : 2 * MOST_STEPS;
    const int chance = model->chances[index];
    return (mix_code_bit(&model->coder, (uint32_t)chance, bit) ? MIX_CERTAIN : 0) - chance;
}

MIX_INLINE void train_fine(fine_weight *weight, int error, int rate)
{
    *weight += (fine_weight)((error * rate + (1 << 10)) >> 11);
}

MIX_INLINE void train_coarse(coarse_weight *weight, int error, int rate)
{
    *weight = (coarse_weight)(*weight + ((error * rate + (1 << 14)) >> 15));
}

MIX_INLINE fine_weight as_fine(int coarse)
{
    return (fine_weight)coarse << 4;
}

MIX_INLINE int learning_rate(uint64_t turns)
{
    const int early = 8 * (24 - (int)mix_bit_length(turns + 8192));
    return early > LEAST_RATE ? early : LEAST_RATE;
}

/* Two classes to each doubling. */
MIX_INLINE size_t length_class(size_t length)
{
    const size_t capped = mix_min(length, 255);
    const unsigned dropped = mix_bit_length(capped | 2) - 2;
    return 2 * dropped + (capped >> dropped);
}

/* The table of longer matches pays only in text. */
MIX_INLINE size_t match_tables(const struct lane *lane)
{
    return lane->kind == MIX_TEXT ? MIX_MATCH_TABLES : 1;
}

MIX_INLINE bool looks_up_matches(const struct lane *lane)
{
    return lane->cursor.at - lane->cursor.start >= MIX_COMPARED &&
           (lane->kind != MIX_NOISE || lane->cursor.recent % NOISE_SAMPLING == 0);
}

MIX_INLINE void locate_histories(const struct model *model, struct lane *lane,
                                 struct mix_contexts contexts, size_t count)
{
    const struct region *regions = model->regions[count == MIX_TEXT_CONTEXTS];
    MIX_UNROLL
    for (size_t i = 0; i < count; i++) {
        const uint64_t hash = mix_hash(contexts.keys[i] + (count * 8 + i) * CONTEXT_SALT);
        lane->hashes[i] = hash;
        lane->histories[i] = regions[i].histories + (hash >> regions[i].shift);
        __builtin_prefetch(lane->histories[i]);
    }
    /* Only a hint: the match's byte is the likeliest guess, but it may not be decoded yet. */
    const size_t likely = model->block[mix_min(lane->match.next, model->layout->size - 1)];
    MIX_UNROLL
    for (size_t i = 0; i < MIX_ROW_CONTEXTS; i++) {
        lane->rows[i] = &model->weights[lane->kind]->rows[i][contexts.rows[i]];
        __builtin_prefetch(&lane->rows[i]->guess[likely]);
    }
}

/* Works out where the lane's next turn will look, and starts to fetch it. */
MIX_INLINE void prepare_turn(const struct model *model, struct lane *lane)
{
    const struct mix_cursor *cursor = &lane->cursor;
    if (cursor->at == cursor->end)
        return;
    const struct mix_segment segment = model->layout->segments[cursor->at >> MIX_SEGMENT_BITS];
    const unsigned aligned = (unsigned)cursor->at - segment.phase;
    lane->kind = segment.kind;
    if (lane->kind == MIX_TEXT)
        locate_histories(model, lane, mix_text_contexts(cursor, model->block), MIX_TEXT_CONTEXTS);
    else if (lane->kind == MIX_RECORDS)
        locate_histories(model, lane, mix_record_contexts(cursor, model->block, segment.stride),
                         MIX_BINARY_CONTEXTS);
    else if (lane->kind == MIX_X86)
        locate_histories(model, lane, mix_x86_contexts(cursor->recent), MIX_BINARY_CONTEXTS);
    else if (lane->kind == MIX_ARM64)
        locate_histories(model, lane, mix_arm64_contexts(cursor->recent, aligned % 4),
                         MIX_BINARY_CONTEXTS);
    else if (lane->kind == MIX_SAMPLES)
        locate_histories(model, lane, mix_sample_contexts(cursor->recent, aligned % 2),
                         MIX_BINARY_CONTEXTS);
    if (looks_up_matches(lane))
        mix_locate_entries(&lane->match, cursor, model->match_tables, model->match_bits,
                           match_tables(lane));
}

MIX_INLINE void choose_guess(struct turn *turn, const struct lane *lane)
{
    unsigned guess = lane->cursor.recent & 0xff;
    MIX_UNROLL
    for (size_t i = 0; i < MIX_ORDERS; i++) {
        const struct mix_histories *pair = &turn->histories[i / 2];
        const unsigned empty = (unsigned)pair->empty[i % 2];
        guess = (guess & empty) | (pair->values[i % 2] & 0xff);
    }
    turn->guess = lane->match.length >= GUESSING_MATCH ? turn->predicted : guess;
    const enum verdict verdict = turn->predicted == turn->guess ? MATCH_AGREES : MATCH_DIFFERS;
    turn->verdict = lane->match.next ? verdict : NO_MATCH;
}

/* Returns whether the byte is the guess. */
MIX_INLINE bool code_guess(struct model *model, const struct lane *lane, const struct turn *turn)
{
    struct weights *weights = turn->weights;
    const size_t contexts = 2 * turn->pairs;
    fine_weight *fine[MIX_TEXT_CONTEXTS + 2];
    MIX_UNROLL
    for (size_t pair = 0; pair < turn->pairs; pair++) {
        const struct mix_histories *histories = &turn->histories[pair];
        const mix_pair for_guess = mix_voters_for(histories, turn->guess);
        const mix_pair votes = mix_patterns(histories, for_guess) * MIX_RUNS + mix_runs(histories);
        fine[2 * pair] = &weights->guess_votes[2 * pair][votes[0]];
        fine[2 * pair + 1] = &weights->guess_votes[2 * pair + 1][votes[1]];
    }
    fine[contexts] =
        &weights->guess_match[turn->verdict][turn->length_class][lane->match.misses % 64];
    fine[contexts + 1] = &weights->guess_hits[lane->hits % 256];

    int coarse_sum = 0;
    coarse_weight *coarse[MIX_ROW_CONTEXTS];
    MIX_UNROLL
    for (size_t i = 0; i < MIX_ROW_CONTEXTS; i++) {
        coarse[i] = &lane->rows[i]->guess[turn->guess];
        coarse_sum += *coarse[i];
    }
    fine_weight sum = as_fine(coarse_sum);
    MIX_UNROLL
    for (size_t i = 0; i < contexts + 2; i++)
        sum += *fine[i];
    const int error = decide(model, sum, turn->actual == turn->guess);
    MIX_UNROLL
    for (size_t i = 0; i < contexts + 2; i++)
        train_fine(fine[i], error, turn->rate);
    MIX_UNROLL
    for (size_t i = 0; i < MIX_ROW_CONTEXTS; i++)
        train_coarse(coarse[i], error, GUESS_ROW_RATE);
    return error > 0;
}

/* A byte's way down its tree. */
struct descent {
    const struct mix_tree *tree;
    size_t node;
    size_t depth;
    coarse_weight *rows[MIX_ROW_CONTEXTS + 1]; /* Each has a weight for each node. */
};

/* Returns whether the byte is at least the node. `votes` are the weights that `count` voters chose.
 * No decision is needed where the guess is one of the two children. */
MIX_INLINE bool code_node(struct model *model, const struct turn *turn,
                          const struct descent *descent, coarse_weight *const *votes, size_t count)
{
    const size_t node = descent->node;
    const bool side_of_guess = turn->guess >= node;
    if (descent->tree->children[node][side_of_guess] == MIX_LEAF + turn->guess)
        return !side_of_guess;
    int sum = 0;
    MIX_UNROLL
    for (size_t i = 0; i <= MIX_ROW_CONTEXTS; i++)
        sum += descent->rows[i][node];
    MIX_UNROLL
    for (size_t i = 0; i < count; i++)
        sum += *votes[i];
    const int error = decide(model, as_fine(sum), turn->actual >= node);
    MIX_UNROLL
    for (size_t i = 0; i <= MIX_ROW_CONTEXTS; i++)
        train_coarse(&descent->rows[i][node], error, TREE_ROW_RATE);
    MIX_UNROLL
    for (size_t i = 0; i < count; i++)
        train_coarse(votes[i], error, turn->rate);
    return error > 0;
}

/* Goes down until a leaf, or until no history has a voter left. */
MIX_INLINE void descend_by_votes(struct model *model, struct turn *turn, struct descent *descent)
{
    mix_pair remaining;
    do {
        coarse_weight(*tables)[MIX_PATTERNS] = turn->weights->tree_votes[descent->depth / 2 % 4];
        coarse_weight *votes[MIX_TEXT_CONTEXTS];
        mix_pair for_1[MOST_PAIRS];
        MIX_UNROLL
        for (size_t pair = 0; pair < turn->pairs; pair++) {
            for_1[pair] = mix_voters_from(&turn->histories[pair], (unsigned)descent->node);
            const mix_pair patterns = mix_patterns(&turn->histories[pair], for_1[pair]);
            votes[2 * pair] = &tables[2 * pair][patterns[0]];
            votes[2 * pair + 1] = &tables[2 * pair + 1][patterns[1]];
        }
        const bool bit = code_node(model, turn, descent, votes, 2 * turn->pairs);
        remaining = (mix_pair){0};
        MIX_UNROLL
        for (size_t pair = 0; pair < turn->pairs; pair++) {
            mix_pair *voters = &turn->histories[pair].voters;
            *voters = for_1[pair] ^ (*voters & ((uint64_t)bit - 1));
            remaining |= *voters;
        }
        descent->node = descent->tree->children[descent->node][bit];
        descent->depth++;
    } while (descent->node < MIX_LEAF && (remaining[0] | remaining[1]) != 0);
}

/* Codes a byte that is not the guess, and returns it. */
MIX_INLINE unsigned code_by_tree(struct model *model, const struct lane *lane, struct turn *turn)
{
    struct descent descent = {.tree = &model->layout->trees[lane->kind]};
    descent.node = descent.tree->root;
    MIX_UNROLL
    for (size_t i = 0; i < MIX_ROW_CONTEXTS; i++)
        descent.rows[i] = lane->rows[i]->tree;
    const bool differs = turn->verdict == MATCH_DIFFERS;
    descent.rows[MIX_ROW_CONTEXTS] =
        turn->weights->tree_guess[differs][differs ? turn->predicted : turn->guess];
    MIX_UNROLL
    for (size_t pair = 0; pair < turn->pairs; pair++)
        turn->histories[pair].voters ^= mix_voters_for(&turn->histories[pair], turn->guess);
    descend_by_votes(model, turn, &descent);
    while (descent.node < MIX_LEAF)
        descent.node =
            descent.tree->children[descent.node][code_node(model, turn, &descent, NULL, 0)];
    return (unsigned)descent.node - MIX_LEAF;
}

/* Codes the lane's next byte by its histories, and returns it. */
MIX_INLINE unsigned code_byte(struct model *model, struct lane *lane, unsigned actual,
                              unsigned predicted, size_t contexts)
{
    struct turn turn;
    turn.weights = model->weights[lane->kind];
    turn.pairs = contexts / 2;
    turn.actual = actual;
    turn.predicted = predicted;
    turn.length_class = length_class(lane->match.length);
    turn.rate = learning_rate(turn.weights->turns++);
    MIX_UNROLL
    for (size_t i = 0; i < contexts; i += 2)
        turn.histories[i / 2] =
            mix_open_histories((mix_pair){*lane->histories[i], *lane->histories[i + 1]},
                               (mix_pair){lane->hashes[i], lane->hashes[i + 1]});
    choose_guess(&turn, lane);
    const bool is_guess = !lane->match_fails && code_guess(model, lane, &turn);
    const unsigned byte = is_guess ? turn.guess : code_by_tree(model, lane, &turn);
    lane->hits = lane->hits << 1 | is_guess;
    MIX_UNROLL
    for (size_t i = 0; i < contexts; i += 2) {
        const mix_pair updated = mix_histories_after(&turn.histories[i / 2], byte);
        *lane->histories[i] = updated[0];
        *lane->histories[i + 1] = updated[1];
    }
    return byte;
}

/* Codes whether a long match goes on, byte by byte, to the end of the segment at most. */
MIX_INLINE void code_long_match(struct model *model, struct lane *lane, size_t unknown)
{
    struct weights *weights = model->weights[lane->kind];
    struct mix_cursor *cursor = &lane->cursor;
    struct mix_match *match = &lane->match;
    while (cursor->at < cursor->end && cursor->at % MIX_SEGMENT != 0 && match->next != unknown) {
        const uint8_t predicted = model->block[match->next];
        const size_t class = length_class(match->length / 8);
        fine_weight *by_byte = &weights->long_byte[class][predicted];
        fine_weight *by_misses = &weights->long_misses[class][match->misses];
        fine_weight *by_context =
            &weights->long_context[mix_hash(mix_last(cursor->recent, 3) << 8 | predicted) >> 48];
        const int error =
            decide(model, LONG_MATCH_BIAS + *by_byte + *by_misses + *by_context,
                   !mix_is_decoding(&model->coder) && model->block[cursor->at] == predicted);
        train_fine(by_byte, error, LONG_MATCH_RATE);
        train_fine(by_misses, error, LONG_MATCH_RATE);
        train_fine(by_context, error, LONG_CONTEXT_RATE);
        lane->match_fails = error < 0;
        if (lane->match_fails)
            return;
        model->block[cursor->at] = predicted;
        lane->hits = lane->hits << 1 | 1;
        mix_follow_match(match, true);
        mix_advance(cursor, predicted, lane->kind == MIX_TEXT);
    }
}

MIX_INLINE void code_next_byte(struct model *model, struct lane *lane, size_t unknown)
{
    struct mix_match *match = &lane->match;
    uint8_t *block = model->block;
    const size_t at = lane->cursor.at;
    mix_try_candidates(match, at, unknown, block);
    if (looks_up_matches(lane))
        mix_swap_entries(match, at, block, match_tables(lane));
    const unsigned predicted = match->next ? block[match->next] : 0;
    unsigned byte = mix_is_decoding(&model->coder) ? 0 : block[at];
    if (lane->kind == MIX_TEXT)
        byte = code_byte(model, lane, byte, predicted, MIX_TEXT_CONTEXTS);
    else if (lane->kind != MIX_NOISE)
        byte = code_byte(model, lane, byte, predicted, MIX_BINARY_CONTEXTS);
    else
        byte = mix_code_number(&model->coder, 8, byte);
    block[at] = (uint8_t)byte;
    lane->match_fails = false;
    if (match->next)
        mix_follow_match(match, byte == predicted);
    mix_advance(&lane->cursor, byte, lane->kind == MIX_TEXT);
}

/* `unknown` is the other lane's cursor. */
static __attribute__((noinline)) void take_turn(struct model *model, struct lane *lane,
                                                size_t unknown)
{
    struct mix_match *match = &lane->match;
    if (!lane->caught_up || match->next == unknown)
        code_next_byte(model, lane, unknown);
    lane->caught_up = false;
    if (match->length >= (lane->kind == MIX_TEXT ? LONG_IN_TEXT : LONG_IN_BINARY)) {
        memset(match->candidates, 0, sizeof match->candidates);
        code_long_match(model, lane, unknown);
        lane->caught_up = match->next == unknown;
    }
    prepare_turn(model, lane);
}

static void start_lane(const struct model *model, struct lane *lane, size_t start, size_t end)
{
    *lane = (struct lane){
        .cursor = {
            .start = start, .at = start, .end = end, .text = {.line = start, .last_line = start}}};
    prepare_turn(model, lane);
}

void mix_code_bytes(struct mix_coder *coder, const struct mix_layout *layout, uint8_t *block,
                    void *memory)
{
    struct model model = {.coder = *coder, .layout = layout};
    model.block = block;
    const unsigned bits = history_bits(layout->size);
    place_regions(&model, memory, bits);
    model.match_tables = (uint32_t *)((uint64_t *)memory + ((size_t)1 << bits));
    model.match_bits = match_bits(bits);
    struct weights *weights = (void *)((char *)memory + table_memory(bits));
    for (size_t kind = 0; kind < MIX_KINDS; kind++)
        model.weights[kind] = layout->has_kind[kind] ? weights++ : NULL;
    fill_chances(model.chances + MOST_STEPS);

    struct lane lanes[2];
    start_lane(&model, &lanes[0], 0, layout->size / 2);
    start_lane(&model, &lanes[1], layout->size / 2, layout->size);
    for (size_t side = 0; !mix_has_overrun(&model.coder); side = !side) {
        const struct mix_cursor *other = &lanes[!side].cursor;
        if (lanes[side].cursor.at < lanes[side].cursor.end)
            take_turn(&model, &lanes[side], other->at);
        else if (other->at == other->end)
            break;
    }
    *coder = model.coder;
}
