/* Draws a code's tree, for the terminal or for Graphviz. */
#include "cli/code/code.h"

#include "cli/output/print.h"
#include "cli/output/terminal.h"

#include <stdio.h>

struct line_art {
    const char *branch;
    const char *last_branch;
    const char *vertical;
    const char *horizontal;
};

struct drawing {
    const struct code *code;
    const struct line_art *line_art;
    struct buffer *line;
    int digit_width;
    bool more[PREFIX_MAX_LENGTH]; /* By depth: whether a branch is still to come. */
};

static unsigned count_children(const struct prefix_tree *tree, uint32_t node)
{
    unsigned count = 0;
    while (node >= tree->symbols && count < tree->arity &&
           prefix_children(tree, node)[count] != PREFIX_PADDING)
        count++;
    return count;
}

/* The line already holds the branch that leads to `node`. */
static bool draw(struct drawing *drawing, uint32_t node, unsigned depth)
{
    const struct code *code = drawing->code;
    const struct line_art *line_art = drawing->line_art;
    struct buffer *line = drawing->line;
    const bool leaf = node < code->tree.symbols;
    if (leaf) {
        symbol_add_label(line, &code->symbols, node);
        line_add(line, " ");
    }
    line_add(line, "(");
    symbols_add_weight(line, &code->symbols, code->tree.weights[node], false);
    line_add(line, leaf ? ") = " : ")");
    if (leaf)
        code_add_digits(line, code, node);
    if (!print_line(line))
        return false;

    const unsigned children = count_children(&code->tree, node);
    for (unsigned digit = 0; digit < children; digit++) {
        for (unsigned above = 0; above < depth; above++)
            line_add_format(line, "%s%*s", drawing->more[above] ? line_art->vertical : " ",
                            drawing->digit_width + 3, "");
        drawing->more[depth] = digit + 1 < children;
        line_add_format(line, "%s%s%*u%s ",
                        drawing->more[depth] ? line_art->branch : line_art->last_branch,
                        line_art->horizontal, drawing->digit_width, digit, line_art->horizontal);
        if (!draw(drawing, prefix_children(&code->tree, node)[digit], depth + 1))
            return false;
    }
    return true;
}

bool code_print_tree(const struct code *code, struct buffer *line)
{
    static const struct line_art ascii = {"+", "`", "|", "-"};
    static const struct line_art unicode = {"├", "└", "│", "─"};
    struct drawing drawing = {.code = code,
                              .line_art = terminal_reads_utf8() ? &unicode : &ascii,
                              .line = line,
                              .digit_width = snprintf(NULL, 0, "%u", code->tree.arity - 1)};
    return draw(&drawing, prefix_root(&code->tree), 0);
}

/* In a label Graphviz reads backslash escapes and HTML entities. */
static void add_dot_label(struct buffer *line, const struct code *code, uint32_t symbol)
{
    struct buffer label = {0};
    symbol_add_label(&label, &code->symbols, symbol);
    for (const char *at = buffer_text(&label); *at; at++) {
        line_add(line, *at == '"' || *at == '\\' ? "\\" : "");
        buffer_append_text(line, at, 1);
        line_add(line, *at == '&' ? "amp;" : "");
    }
    line->failed |= label.failed;
    buffer_free(&label);
}

static void add_dot_node(struct buffer *line, const struct code *code, uint32_t node)
{
    const struct prefix_tree *tree = &code->tree;
    line_add_format(line, "    n%u [label=\"", node);
    if (node < tree->symbols) {
        add_dot_label(line, code, node);
        line_add(line, "\\n(");
        symbols_add_weight(line, &code->symbols, tree->weights[node], false);
        line_add(line, ")\\n");
        code_add_digits(line, code, node);
        line_add(line, "\", shape=box, style=filled];");
        return;
    }
    symbols_add_weight(line, &code->symbols, tree->weights[node], false);
    line_add(line, "\"];");
    const unsigned children = count_children(tree, node);
    for (unsigned digit = 0; digit < children; digit++)
        line_add_format(line, "\n    n%u -> n%u [label=\" %u\"];", node,
                        prefix_children(tree, node)[digit], digit);
}

bool code_print_dot(const struct code *code, struct buffer *line)
{
    line_add(line, "digraph code {\n"
                   "    ordering=out;\n"
                   "    node [fontname=monospace, width=0.5, fillcolor=\"#e3eefa\"];\n"
                   "    edge [fontname=monospace, arrowhead=none];");
    for (uint32_t node = code->tree.nodes; node-- > 0;) {
        if (!print_line(line))
            return false;
        add_dot_node(line, code, node);
    }
    line_add(line, "\n}");
    return print_line(line);
}
