/* A finished code, and the ways in which `harc code` shows and uses it. */
#ifndef CLI_CODE_CODE_H
#define CLI_CODE_CODE_H

#include "cli/code/symbols.h"
#include "prefix/prefix.h"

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
