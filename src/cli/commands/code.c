/* harc code: builds the optimal prefix code of a file's bytes or of a list of weights. */
#include "cli/code/code.h"

#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"

#include <stdlib.h>
#include <string.h>

struct code_options {
    uint64_t arity;
    uint64_t limit;
    bool canonical;
    bool by_heap;
};

static bool read_options(const struct args *args, struct code_options *options)
{
    static const char *const outputs[] = {"json", "tree", "dot", "encode", "decode"};
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (!args_exclusive(args, outputs[earlier], outputs[i]))
                return false;

    if (args_has(args, "charset") && !args_has(args, "weights"))
        return say_fail(
            NULL,
            "--charset needs --weights: without it, the file's bytes are counted as they are");

    const char *builder = args_value(args, "builder");
    *options = (struct code_options){.arity = 2,
                                     .limit = PREFIX_MAX_LENGTH,
                                     .canonical = args_has(args, "canonical") ||
                                                  args_has(args, "max-length"),
                                     .by_heap = builder && strcmp(builder, "heap") == 0};
    if (builder && !options->by_heap && strcmp(builder, "queues") != 0)
        return say_fail(NULL, "--builder takes heap or queues, not '%s'", builder);
    if (!args_number(args, "arity", 2, PREFIX_MAX_ARITY, &options->arity))
        return false;
    return args_number(args, "max-length", 1, UINT16_MAX, &options->limit);
}

static enum prefix_status make_canonical(struct code *code, unsigned limit)
{
    const struct symbols *symbols = &code->symbols;
    uint8_t *lengths = malloc(symbols->count);
    if (!lengths)
        return PREFIX_NO_MEMORY;
    enum prefix_status status = prefix_limit_lengths(&code->tree, limit, lengths);
    if (status == PREFIX_OK)
        status = prefix_build_canonical(&code->tree, symbols->weights, lengths, symbols->count,
                                        code->tree.arity);
    free(lengths);
    return status;
}

static bool build(struct code *code, const struct code_options *options, const char *file)
{
    const uint64_t *weights = code->symbols.weights;
    const size_t count = code->symbols.count;
    const unsigned arity = (unsigned)options->arity;
    enum prefix_status status = prefix_tree_init(&code->tree, count);
    if (status == PREFIX_OK)
        status = (options->by_heap ? prefix_build_heap : prefix_build_queues)(&code->tree, weights,
                                                                              count, arity);
    if (status == PREFIX_OK && options->canonical)
        status = make_canonical(code, (unsigned)options->limit);
    if (status == PREFIX_OK)
        status = prefix_wpl(weights, code->tree.depths, count, &code->total_digits);
    if (status == PREFIX_OK)
        status = prefix_table_init(&code->table, &code->tree);

    if (status == PREFIX_TOO_SHORT)
        say(infile_name(file), "%zu symbols need a --max-length of at least %u at arity %u", count,
            prefix_least_limit(count, arity), arity);
    else if (status != PREFIX_OK)
        say(infile_name(file), "%s", prefix_status_text(status));
    return status == PREFIX_OK;
}

static bool show(const struct code *code, const struct args *args, struct buffer *line)
{
    if (args_has(args, "encode"))
        return code_encode(code, line, args_value(args, "encode"));
    if (args_has(args, "decode"))
        return code_decode(code, line, args_value(args, "decode"));
    if (args_has(args, "json"))
        return code_print_json(code, line);
    if (args_has(args, "tree"))
        return code_print_tree(code, line);
    if (args_has(args, "dot"))
        return code_print_dot(code, line);
    return code_print_table(code, line);
}

static int run(const struct args *args)
{
    struct code_options options;
    if (!read_options(args, &options))
        return EXIT_FAILED;
    const char *file = args->operands[0];
    struct code code = {0};
    struct buffer line = {0};
    const bool loaded = args_has(args, "weights")
                            ? symbols_read_weights(&code.symbols, file, args_value(args, "charset"))
                            : symbols_count_bytes(&code.symbols, file);
    const bool done = loaded && build(&code, &options, file) && show(&code, args, &line);
    buffer_free(&line);
    prefix_table_free(&code.table);
    prefix_tree_free(&code.tree);
    symbols_free(&code.symbols);
    return done ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {
    {'k', "arity", "K", "use K different digits, from 2 (the default) to 256"},
    {'w', "weights", NULL, "FILE has a weight, or a name and a weight, a line"},
    {0, "charset", "NAME", "the encoding of such a FILE, if it is not Unicode"},
    {0, "canonical", NULL, "number the codes by length, and then by symbol"},
    {0, "max-length", "N", "the best canonical code of at most N digits"},
    {0, "builder", "heap|queues", "the algorithm; the code is the same"},
    {0, "tree", NULL, "draw the tree"},
    {0, "dot", NULL, "write the tree for Graphviz"},
    {0, "json", NULL, "write the code as one JSON object"},
    {0, "encode", "TEXT", "print the digits of TEXT"},
    {0, "decode", "DIGITS", "print the text of DIGITS"},
    {0, NULL, NULL, NULL},
};

const struct command code_command = {
    .task = TASK_CODECS,
    .name = "code",
    .operands = "FILE",
    .summary = "Show the Huffman code of a file, or of a list of weights",
    .flags = flags,
    .examples = "  harc code notes.txt\n"
                "  echo 5 4 3 2 1 | harc code --weights -k 3 --tree -\n"
                "  harc code --weights letters.csv --encode cab\n"
                "  harc code --dot notes.txt | dot -Tsvg >tree.svg\n",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
