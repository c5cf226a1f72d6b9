/* Chooses the kernels that suit the CPU. */
#include "plugins/lzhuff/kernels.h"

const struct lzhuff_kernels *lzhuff_choose_kernels(const char *cap)
{
    const struct huffman_kernels *const huffman = huffman_choose_kernels(cap);
#ifdef HUFFMAN_X86
    if (huffman == &huffman_avx512)
        return &lzhuff_avx512;
    if (huffman == &huffman_avx2)
        return &lzhuff_avx2;
#endif
#ifdef HUFFMAN_NEON
    if (huffman == &huffman_neon)
        return &lzhuff_neon;
#endif
    return huffman ? &lzhuff_portable : NULL;
}
