/* Fuzzes lzhuff's encoder at every level, and with every set of kernels that this CPU runs.
 *
 * The input gives a level, some damage, and either a text or sequences that make one, perhaps as
 * DNA. Its block is decoded sound, and then damaged. */
#include "plugins/lzhuff/levels.h"
#include "tests/fuzz/lzhuff_model.h"

enum { LEVEL, ROUNDS, VALUE_BITS, DAMAGE_AT, BODY = DAMAGE_AT + DAMAGE };

/* Makes bases of every other line. */
static void turn_into_reads(struct bytes text, size_t line)
{
    for (size_t start = 0; start < text.size; start += 2 * line) {
        for (size_t at = start; at < min_size(start + line, text.size); at++)
            text.at[at] = (uint8_t) "ACGT"[text.at[at] % 4];
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < BODY)
        return 0;
    struct model model = {.version = LZHUFF_VERSION};
    if (data[ROUNDS] == 0)
        append_bytes(&model.output, data + BODY, min_size(size - BODY, most_output(data, size)));
    else
        model = read_model(model, data + BODY, size - BODY, 1 + data[ROUNDS] / 16U,
                           2U << data[VALUE_BITS] % 8);
    if (data[VALUE_BITS] >= 192)
        turn_into_reads(model.output, data[VALUE_BITS] - 160U);
    const struct bytes block =
        encode_everywhere(model.output, 1 + data[LEVEL] % (unsigned)LZHUFF_LEVELS);
    decode_damaged(block, model.output.size, data + DAMAGE_AT);
    free(block.at);
    free_model(&model);
    return 0;
}
