/* Prints a code and its measures, as a table or as JSON. */
#include "cli/code/code.h"
#include "cli/output/escape.h"

#include "cli/output/print.h"
#include "text/utf8.h"

#include <float.h>
#include <locale.h>
#include <stdio.h>
#include <wchar.h>

/* A longer name pushes its own row out of line, and no other. */
enum { WIDEST_NAME = 40 };

/* The one line of a million symbols goes out in parts. */
enum { JSON_CHUNK = 1 << 16 };

struct measures {
    uint64_t total_weight;
    unsigned min_length;
    double mean_length;
    double entropy_bits;
    double entropy; /* In the code's digits. */
};

/* Of a number from 1 up. Each squaring gives one more bit. Loading libm for its log2() would slow
 * the start of every job. */
static double binary_logarithm(double number)
{
    double logarithm = 0;
    double bit = 1;
    for (int place = 0; place < DBL_MANT_DIG; place++) {
        while (number >= 2) {
            number /= 2;
            logarithm += bit;
        }
        number *= number;
        bit /= 2;
    }
    return logarithm;
}

static struct measures measure(const struct code *code)
{
    const struct prefix_tree *tree = &code->tree;
    struct measures measures = {tree->weights[prefix_root(tree)], PREFIX_MAX_LENGTH, 0, 0, 0};
    const double total = (double)measures.total_weight;
    for (uint32_t symbol = 0; symbol < tree->symbols; symbol++) {
        const double weight = (double)tree->weights[symbol];
        if (weight > 0)
            measures.entropy_bits += weight / total * binary_logarithm(total / weight);
        if (tree->depths[symbol] < measures.min_length)
            measures.min_length = tree->depths[symbol];
    }
    measures.entropy = measures.entropy_bits / binary_logarithm(tree->arity);
    if (total > 0)
        measures.mean_length = (double)code->total_digits / total;
    return measures;
}

static size_t columns_of(const struct buffer *text)
{
    size_t columns = 0;
    for (size_t at = 0; at < text->size;) {
        uint32_t character = text->data[at];
        const size_t size =
            character < 0x80 ? 1 : utf8_decode(text->data + at, text->size - at, &character);
        const int width = size > 1 ? wcwidth((wchar_t)character) : 1;
        columns += width < 0 ? 1 : (size_t)width;
        at += size ? size : 1;
    }
    return columns;
}

static void add_padding(struct buffer *line, size_t used, size_t width)
{
    static const char spaces[WIDEST_NAME + 1] = "                                        ";
    if (used < width)
        buffer_append_text(line, spaces, width - used);
}

static void add_right_aligned(struct buffer *line, struct buffer *cell, size_t width)
{
    line_add(line, "  ");
    add_padding(line, cell->size, width);
    buffer_append_text(line, buffer_text(cell), cell->size);
    line->failed |= cell->failed;
    buffer_clear(cell);
}

static bool print_rows(const struct code *code, struct buffer *line, struct buffer *cell)
{
    const struct symbols *symbols = &code->symbols;
    const size_t heading = sizeof "symbol" - 1;
    size_t name_width = heading;
    uint64_t heaviest = 0;
    for (size_t symbol = 0; symbol < symbols->count; symbol++) {
        symbol_add_label(cell, symbols, symbol);
        const size_t width = columns_of(cell);
        buffer_clear(cell);
        if (width > name_width && width <= WIDEST_NAME)
            name_width = width;
        if (symbols->weights[symbol] > heaviest)
            heaviest = symbols->weights[symbol];
    }
    symbols_add_weight(cell, symbols, heaviest, true);
    const size_t weight_width = cell->size > heading ? cell->size : heading;
    buffer_clear(cell);

    line_add_format(line, "%-*s  %*s  length  code", (int)name_width, "symbol", (int)weight_width,
                    "weight");
    for (size_t symbol = 0; symbol < symbols->count; symbol++) {
        if (!print_line(line))
            return false;
        symbol_add_label(line, symbols, symbol);
        add_padding(line, columns_of(line), name_width);
        symbols_add_weight(cell, symbols, symbols->weights[symbol], true);
        add_right_aligned(line, cell, weight_width);
        line_add_number(cell, code->tree.depths[symbol]);
        add_right_aligned(line, cell, heading);
        line_add(line, "  ");
        code_add_digits(line, code, symbol);
    }
    return print_line(line);
}

static void add_unit(struct buffer *line, const struct code *code, bool one)
{
    if (code->tree.arity == 2)
        line_add(line, one ? " bit" : " bits");
    else
        line_add_format(line, " base-%u digit%s", code->tree.arity, one ? "" : "s");
}

bool code_print_table(const struct code *code, struct buffer *line)
{
    /* For wcwidth(). Without a locale every character counts as one column. */
    setlocale(LC_CTYPE, "");
    struct buffer cell = {0};
    const bool printed = print_rows(code, line, &cell);
    buffer_free(&cell);
    if (!printed)
        return false;

    const struct symbols *symbols = &code->symbols;
    const struct measures measures = measure(code);
    line_add(line, "\ntotal         ");
    symbols_add_weight(line, symbols, code->total_digits, false);
    add_unit(line, code, code->total_digits == 1 && symbols->list.decimals == 0);
    line_add_format(line, ", for %zu symbol%s of weight ", symbols->count,
                    symbols->count == 1 ? "" : "s");
    symbols_add_weight(line, symbols, measures.total_weight, false);
    line_add_format(line, "\nmean length   %.4f, against an entropy of %.4f", measures.mean_length,
                    measures.entropy);
    add_unit(line, code, false);
    line_add_format(line, "\nlongest code  %u", prefix_height(&code->tree));
    return print_line(line);
}

static void add_json_symbol(struct buffer *line, const struct code *code, size_t symbol)
{
    const struct symbols *symbols = &code->symbols;
    line_add(line, "{");
    if (symbols->list.names) {
        json_add_name(line, "symbol", symbols->list.names[symbol]);
    } else if (symbols->are_bytes && symbols->bytes[symbol] >= 0x80) {
        line_add_format(line, "\"symbol\":\"0x%02x\"", symbols->bytes[symbol]);
    } else {
        struct spelling name;
        symbol_spell(symbols, symbol, &name);
        line_add(line, "\"symbol\":");
        json_add_string(line, name.text, name.length);
    }
    if (symbols->are_bytes)
        line_add_format(line, ",\"byte\":%u", symbols->bytes[symbol]);
    line_add(line, ",\"weight\":");
    symbols_add_weight(line, symbols, symbols->weights[symbol], false);
    line_add(line, ",\"length\":");
    line_add_number(line, code->tree.depths[symbol]);
    line_add(line, ",\"code\":\"");
    code_add_digits(line, code, symbol);
    line_add(line, "\"}");
}

bool code_print_json(const struct code *code, struct buffer *line)
{
    const struct measures measures = measure(code);
    line_add_format(line, "{\"arity\":%u,\"total_digits\":", code->tree.arity);
    symbols_add_weight(line, &code->symbols, code->total_digits, false);
    line_add(line, ",\"total_weight\":");
    symbols_add_weight(line, &code->symbols, measures.total_weight, false);
    line_add_format(line,
                    ",\"min_length\":%u,\"max_length\":%u,\"mean_length\":%.12g,\"entropy\":%.12g,"
                    "\"entropy_bits\":%.12g,\"symbols\":[",
                    measures.min_length, prefix_height(&code->tree), measures.mean_length,
                    measures.entropy, measures.entropy_bits);
    for (size_t symbol = 0; symbol < code->symbols.count; symbol++) {
        line_add(line, symbol > 0 ? "," : "");
        add_json_symbol(line, code, symbol);
        if (line->size >= JSON_CHUNK && !line->failed) {
            if (fwrite(line->data, 1, line->size, stdout) != line->size)
                return false;
            buffer_clear(line);
        }
    }
    line_add(line, "]}");
    return print_line(line);
}
