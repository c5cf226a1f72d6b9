/* Chooses the kernels that suit the CPU. */
#include "plugins/huffman/kernels.h"

#include <pthread.h>
#include <string.h>

#include "plugins/huffman/shuffles.h"

#ifdef HUFFMAN_X86
/* The compiler's run-time library also asks whether the system saves the wide registers. */
static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt") &&
           __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
}

static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vbmi2") &&
           __builtin_cpu_supports("avx512bitalg") && __builtin_cpu_supports("avx512vpopcntdq") &&
           __builtin_cpu_supports("gfni");
}
#endif

const struct huffman_kernels *huffman_choose_kernels(const char *cap)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, huffman_init_shuffles);

    const bool any = !cap || !*cap;
    const bool avx512 = any || strcmp(cap, "avx512") == 0;
    const bool avx2 = avx512 || strcmp(cap, "avx2") == 0;
    const bool neon = any || strcmp(cap, "neon") == 0;
    if (!avx2 && !neon && strcmp(cap, "portable") != 0)
        return NULL;
#ifdef HUFFMAN_X86
    if (avx512 && has_avx512())
        return &huffman_avx512;
    if (avx2 && has_avx2())
        return &huffman_avx2;
#endif
#ifdef HUFFMAN_NEON
    if (neon) /* Every AArch64 system has it. */
        return &huffman_neon;
#endif
    return &huffman_portable;
}
