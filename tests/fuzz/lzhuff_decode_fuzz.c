/* Fuzzes lzhuff's decoder with every set of kernels that this CPU runs.
 *
 * If the first byte is 0, the input gives a decoded size and a block. Otherwise it gives a
 * version, some damage and sequences, whose block is decoded sound and then damaged. */
#include "tests/fuzz/lzhuff_model.h"

enum { ROUNDS, WANTED, BODY };

static void decode_raw(const uint8_t *data, size_t size, size_t share)
{
    const size_t decoded_size = (size_t)load_le(data, 2);
    const struct bytes block = {malloc(size - 2), size - 2};
    REQUIRE(block.at);
    memcpy(block.at, data + 2, block.size);
    (void)decode_everywhere(block, decoded_size, decoded_size * share / UINT8_MAX, NULL);
    free(block.at);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < BODY + DAMAGE)
        return 0;
    const size_t share = UINT8_MAX - data[WANTED];
    if (data[ROUNDS] == 0) {
        decode_raw(data + BODY, size - BODY, share);
        return 0;
    }
    const unsigned form = data[ROUNDS] % 4U;
    const struct model empty = {.version = form == FORMS ? 1 : 2,
                                .form = (enum form)(form % FORMS)};
    struct model model = read_model(empty, data + BODY + DAMAGE, size - BODY - DAMAGE,
                                    1 + data[ROUNDS] / 16U, 2U << data[ROUNDS] / 4 % 2 * 7);
    const struct bytes output = model.output;
    REQUIRE(
        !decode_everywhere(model.block, output.size, output.size * share / UINT8_MAX, output.at));
    decode_damaged(model.block, output.size, data + BODY);
    free_model(&model);
    return 0;
}
