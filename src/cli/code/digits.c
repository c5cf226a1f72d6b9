/* Turns a text into a code's digits, and digits back into text. */
#include "cli/code/code.h"

#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "text/utf8.h"

#include <string.h>
#include <unistd.h>

static const char blanks[] = " \t\r\n";

void code_add_digits(struct buffer *line, const struct code *code, size_t symbol)
{
    char text[PREFIX_MAX_LENGTH * sizeof "255"];
    size_t size = 0;
    for (size_t i = code->table.starts[symbol]; i < code->table.starts[symbol + 1]; i++) {
        const unsigned digit = code->table.digits[i];
        if (size > 0 && code->tree.arity > CODE_PLAIN_ARITY)
            text[size++] = '.';
        if (digit >= 100)
            text[size++] = (char)('0' + digit / 100);
        if (digit >= 10)
            text[size++] = (char)('0' + digit / 10 % 10);
        text[size++] = (char)('0' + digit % 10);
    }
    buffer_append_text(line, text, size);
}

/* The length of the longest symbol that the text begins with, or 0. Sets `found` to that symbol. */
static size_t match_length(const struct symbols *symbols, const char *text, size_t *found)
{
    size_t longest = 0;
    for (size_t symbol = 0; symbol < symbols->count; symbol++) {
        struct spelling name;
        symbol_spell(symbols, symbol, &name);
        if (name.length > longest && name.text[0] == text[0] &&
            strncmp(text, name.text, name.length) == 0 &&
            (!symbols->are_words || text[name.length] == ' ' || text[name.length] == '\0')) {
            longest = name.length;
            *found = symbol;
        }
    }
    return longest;
}

static int character_length(const char *text)
{
    uint32_t character;
    const size_t length = utf8_decode((const uint8_t *)text, strlen(text), &character);
    return length > 0 ? (int)length : 1;
}

static bool say_no_symbol(const struct symbols *symbols, const char *text, size_t position)
{
    const int length = symbols->are_words ? (int)strcspn(text, " ") : character_length(text);
    say(NULL, "--encode: '%.*s' at position %zu has no code", length, text, position);
    if (symbols->are_words)
        say_more("Put spaces between the %s.",
                 symbols->list.names ? "names" : "symbols, which are numbered from 0");
    return false;
}

bool code_encode(const struct code *code, struct buffer *line, const char *text)
{
    const struct symbols *symbols = &code->symbols;
    for (size_t position = 1; *text;) {
        size_t symbol = 0;
        const size_t length = match_length(symbols, text, &symbol);
        if (length == 0 && symbols->are_words && *text == ' ') {
            text++;
            continue;
        }
        if (length == 0)
            return say_no_symbol(symbols, text, position);
        line_add(line, position > 1 && code->tree.arity > CODE_PLAIN_ARITY ? "." : "");
        code_add_digits(line, code, symbol);
        text += length + (symbols->are_words && text[length] == ' ');
        position++;
    }
    return print_line(line);
}

/* Reads one digit, and the dot or blanks that follow it. */
static bool read_digit(const char **text, unsigned arity, size_t position, unsigned *digit)
{
    const bool dotted = arity > CODE_PLAIN_ARITY;
    const char *const start = *text;
    const size_t length = dotted ? strcspn(start, ". \t\r\n") : (size_t)character_length(start);
    *digit = length == 0 ? arity : 0;
    for (size_t i = 0; i < length && *digit < arity; i++)
        *digit =
            start[i] >= '0' && start[i] <= '9' ? *digit * 10 + (unsigned)(start[i] - '0') : arity;
    if (*digit >= arity)
        return say_fail(NULL, "--decode: '%.*s' at position %zu is not a digit from 0 to %u%s",
                        (int)length, start, position, arity - 1,
                        dotted ? "; dots join the digits" : "");
    *text += length + (dotted && start[length] == '.');
    *text += strspn(*text, blanks);
    return true;
}

static void add_symbol(struct buffer *line, const struct symbols *symbols, size_t symbol)
{
    struct spelling name;
    symbol_spell(symbols, symbol, &name);
    line_add(line, symbols->are_words && line->size > 0 ? " " : "");
    buffer_append_text(line, name.text, name.length);
}

bool code_decode(const struct code *code, struct buffer *line, const char *digits)
{
    const struct prefix_tree *tree = &code->tree;
    uint32_t node = prefix_root(tree);
    size_t position = 0;
    size_t start = 1;
    for (digits += strspn(digits, blanks); *digits;) {
        unsigned digit;
        position++;
        if (!read_digit(&digits, tree->arity, position, &digit))
            return false;
        node = prefix_children(tree, node)[digit];
        if (node == PREFIX_PADDING)
            return say_fail(NULL, "--decode: the digit %u at position %zu leads to no symbol",
                            digit, position);
        if (node < tree->symbols) {
            add_symbol(line, &code->symbols, node);
            node = prefix_root(tree);
            start = position + 1;
        }
    }
    if (start <= position)
        return say_fail(
            NULL,
            "--decode: the digits stop at position %zu, inside a code that begins at position %zu",
            position, start);
    if (!isatty(STDOUT_FILENO))
        return print_line(line);
    struct buffer shown = {.failed = line->failed};
    escape_append(&shown, buffer_text(line), line->size);
    const bool printed = print_line(&shown);
    buffer_free(&shown);
    return printed;
}
