/* Follows the bytes of a lane, and gives the contexts of the next one for each kind of segment. */
#ifndef MIX_CONTEXTS_H
#define MIX_CONTEXTS_H

#include "plugins/mix/filters.h"

#include <stdlib.h>

enum {
    MIX_TEXT_CONTEXTS = 8,
    MIX_BINARY_CONTEXTS = 4,
    MIX_ORDERS = 4, /* The first contexts, which supply the guess: the later, the surer. */
    MIX_ROW_CONTEXTS = 3,
    MIX_ROWS = 1024,
    MIX_BRACKETS = 16
};

/* What text segments have shown. Words, names and brackets are hashes. */
struct mix_text {
    uint32_t word; /* The letters so far, without their case. */
    uint32_t last_word;
    uint32_t name; /* The letters, digits and underscores so far. */
    uint32_t last_name;
    uint32_t marks;                  /* The last bytes that are neither of a name nor blank. */
    uint32_t brackets[MIX_BRACKETS]; /* The name before each open one, and the commas since. */
    uint32_t depth;
    uint32_t line_head; /* The line's first byte that is not blank, or 0. */
    size_t line;        /* Where the line starts. */
    size_t last_line;
};

/* A lane is half of a block. It never looks at the bytes before `start`, which may not be decoded
 * yet. */
struct mix_cursor {
    size_t start;
    size_t at;
    size_t end;
    uint64_t recent; /* The last 8 bytes, the newest lowest. */
    uint64_t older;  /* The 8 before them. */
    struct mix_text text;
};

struct mix_contexts {
    uint64_t keys[MIX_TEXT_CONTEXTS]; /* Each has a history. */
    uint64_t rows[MIX_ROW_CONTEXTS];  /* Each is below MIX_ROWS, and has weights of its own. */
};

MIX_INLINE uint64_t mix_hash(uint64_t value)
{
    return value * UINT64_C(0x9e3779b97f4a7c15);
}

MIX_INLINE uint32_t mix_extend_hash(uint32_t hash, uint32_t byte)
{
    hash = (hash + byte + 1) * UINT32_C(0x2c9277b5);
    return hash ^ hash >> 15;
}

/* The last `count` bytes, up to 8. */
MIX_INLINE uint64_t mix_last(uint64_t recent, unsigned count)
{
    return recent & UINT64_MAX >> (64 - 8 * count);
}

MIX_INLINE void mix_follow_mark(struct mix_text *text, unsigned byte, size_t next)
{
    text->marks = text->marks << 8 | byte;
    if (byte == '(' || byte == '[' || byte == '{') {
        text->depth = (text->depth + 1) % MIX_BRACKETS;
        text->brackets[text->depth] = text->last_name << 8 | byte;
    } else if (byte == ')' || byte == ']' || byte == '}') {
        text->depth = (text->depth - 1) % MIX_BRACKETS;
    } else if (byte == ',') {
        text->brackets[text->depth] += 256;
    } else if (byte == '\n') {
        text->last_line = text->line;
        text->line = next;
        text->line_head = 0;
    }
}

MIX_INLINE void mix_follow_text(struct mix_text *text, unsigned byte, size_t next)
{
    const bool is_letter = ((byte | 0x20) - 'a' < 26) | (byte >= 0x80);
    const bool is_of_name = is_letter | (byte == '_') | (byte - '0' < 10);
    if (text->line_head == 0 && byte > ' ')
        text->line_head = byte;
    if (is_letter) {
        text->word = mix_extend_hash(text->word, byte | 0x20);
    } else {
        text->last_word = text->word ? text->word : text->last_word;
        text->word = 0;
    }
    if (is_of_name) {
        text->name = mix_extend_hash(text->name, byte);
    } else {
        text->last_name = text->name ? text->name : text->last_name;
        text->name = 0;
        if (byte > ' ' || byte == '\n')
            mix_follow_mark(text, byte, next);
    }
}

MIX_INLINE void mix_advance(struct mix_cursor *cursor, unsigned byte, bool is_text)
{
    cursor->older = cursor->older << 8 | cursor->recent >> 56;
    cursor->recent = cursor->recent << 8 | byte;
    cursor->at++;
    if (is_text)
        mix_follow_text(&cursor->text, byte, cursor->at);
}

MIX_INLINE struct mix_contexts mix_text_contexts(const struct mix_cursor *cursor,
                                                 const uint8_t *block)
{
    const struct mix_text *text = &cursor->text;
    const uint64_t recent = cursor->recent;
    const size_t last = recent & 0xff;
    const uint64_t name = (uint64_t)text->name << 8 | last;
    const size_t place_above = text->last_line + (cursor->at - text->line);
    const size_t above = place_above < text->line ? block[place_above] : 0;
    return (struct mix_contexts){
        {mix_last(recent, 3), mix_last(recent, 4), mix_last(recent, 6),
         mix_hash(recent) + mix_last(cursor->older, 4), name,
         (uint64_t)text->last_word << 32 | (uint32_t)(text->word + last),
         (uint64_t)text->brackets[text->depth] << 32 ^ name,
         (uint64_t)(text->marks << 8 | text->line_head) << 32 ^ name},
        {last, above | (size_t)(text->line_head == 0) << 8, mix_hash(mix_last(recent, 2)) >> 54}};
}

MIX_INLINE struct mix_contexts mix_record_contexts(const struct mix_cursor *cursor,
                                                   const uint8_t *block, size_t stride)
{
    const uint64_t recent = cursor->recent;
    const size_t last = recent & 0xff;
    const uint64_t above =
        cursor->at - cursor->start > stride ? mix_load(block + cursor->at - stride - 1, 2) : 0;
    return (struct mix_contexts){
        {above << 8 | last, mix_last(recent, 2), mix_last(recent, 3), mix_last(recent, 5)},
        {last, (recent >> 8 & 0xff) | cursor->at % 4 << 8, above >> 8}};
}

MIX_INLINE struct mix_contexts mix_x86_contexts(uint64_t recent)
{
    return (struct mix_contexts){
        {recent & 0xffff0000ff, mix_last(recent, 2), mix_last(recent, 3), mix_last(recent, 5)},
        {recent & 0xff, recent >> 8 & 0xff, recent >> 16 & 0xff}};
}

/* `done` bytes of the instruction are coded. The top byte of the one before is its opcode. */
MIX_INLINE struct mix_contexts mix_arm64_contexts(uint64_t recent, unsigned done)
{
    const size_t place = (size_t)done << 8;
    const size_t opcode = recent >> 8 * done & 0xff;
    const uint64_t begun = (recent & ((UINT64_C(1) << 8 * done) - 1)) << 2 | done;
    return (struct mix_contexts){
        {(recent & 0xffff0000) | done, begun, begun << 8 | opcode,
         mix_last(recent, 4 + done) << 2 | done},
        {place | (recent & 0xff), place | opcode, place | (recent >> 24 & 0xff)}};
}

/* A value from -limit to limit - 1, counted from 0. */
MIX_INLINE size_t mix_clamp(int value, int limit)
{
    return (size_t)(value < -limit ? 0 : value >= limit ? 2 * limit - 1 : value + limit);
}

/* `done` is 1 if the error's high byte is coded. */
MIX_INLINE struct mix_contexts mix_sample_contexts(uint64_t recent, unsigned done)
{
    int errors[3];
    for (unsigned back = 0; back < 3; back++)
        errors[back] = (int)(recent >> (8 * done + 16 * back) & 0xffff) - MIX_NO_ERROR;
    const unsigned sum = (unsigned)(abs(errors[0]) + abs(errors[1]) + abs(errors[2]));
    const size_t level = mix_bit_length(sum + 1);
    const size_t high = done ? 1 + mix_clamp((int)(recent & 0xff) - (MIX_NO_ERROR >> 8), 3) : 0;
    const size_t first = mix_clamp(errors[0] / 8, 64) << 3 | high;
    const size_t second = mix_clamp(errors[1] / 8, 64) << 3 | high;
    return (struct mix_contexts){{first << 5 | level, level << 3 | high, first << 10 | second,
                                  mix_last(recent, 6 + done) << 1 | done},
                                 {level << 3 | high, first, second}};
}

#endif
