/* The weighted symbols of `harc code`, their code, and the ways in which it is shown and used. */
#ifndef CLI_CODE_CODE_H
#define CLI_CODE_CODE_H

#include "base/buffer.h"
#include "prefix/prefix.h"
#include "weights/weights.h"

/* Zeroed, it may be freed. */
struct symbols {
    size_t count;
    const uint64_t *weights;
    struct prefix_weights list; /* Zeroed for the bytes of a file. */
    bool are_bytes;
    bool are_words; /* In a text they stand between spaces. */
    uint8_t bytes[256];
    uint64_t byte_counts[256];
};

/* A symbol as it stands in a text. `text` may point into `room`. */
struct spelling {
    const char *text;
    size_t length;
    char room[24];
};

/* Both say why they fail. "-" is standard input. */
bool symbols_count_bytes(struct symbols *symbols, const char *file);
bool symbols_read_weights(struct symbols *symbols, const char *file, const char *charset);
void symbols_free(struct symbols *symbols);

void symbol_spell(const struct symbols *symbols, size_t symbol, struct spelling *spelling);

/* Appends the symbol so that it is visible and safe on a terminal. */
void symbol_add_label(struct buffer *line, const struct symbols *symbols, size_t symbol);

/* Appends a weight, or a sum of them, in the file's unit. It is a JSON number. With `aligned`, all
 * have the same decimal places. */
void symbols_add_weight(struct buffer *line, const struct symbols *symbols, uint64_t weight,
                        bool aligned);

/* Above this arity a digit is a decimal number, and dots join the digits. */
enum { CODE_PLAIN_ARITY = 10 };

struct code {
    struct symbols symbols;
    struct prefix_tree tree;
    struct prefix_table table;
    uint64_t total_digits;
};

/* Appends a symbol's code. */
void code_add_digits(struct buffer *line, const struct code *code, size_t symbol);

/* These print to standard output, through an empty `line`. One that returns false has said why, or
 * has left that to print_finish(). */
bool code_print_table(const struct code *code, struct buffer *line);
bool code_print_json(const struct code *code, struct buffer *line);
bool code_print_tree(const struct code *code, struct buffer *line);
bool code_print_dot(const struct code *code, struct buffer *line);
bool code_encode(const struct code *code, struct buffer *line, const char *text);
bool code_decode(const struct code *code, struct buffer *line, const char *digits);

#endif
