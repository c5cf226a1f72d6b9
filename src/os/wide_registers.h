/* libxxhash and ISA-L return with the upper halves of x86's vector registers in use. Until those
 * are cleared, each SSE instruction waits for the register that it writes, and a codec that follows
 * can take three times as long. */
#ifndef OS_WIDE_REGISTERS_H
#define OS_WIDE_REGISTERS_H

#ifdef __x86_64__

/* glibc knows the answer already. The compiler's run-time library asks the CPU anew for each module
 * that is loaded, which a virtual machine makes slow. */
#if __has_include(<sys/platform/x86.h>)
#include <sys/platform/x86.h>
#define CPU_HAS_AVX CPU_FEATURE_ACTIVE(AVX)
#else
#define CPU_HAS_AVX __builtin_cpu_supports("avx")
#endif

__attribute__((target("avx"))) static inline void clear_upper_halves(void)
{
    __builtin_ia32_vzeroupper();
}

static inline void release_wide_registers(void)
{
    if (CPU_HAS_AVX)
        clear_upper_halves();
}

#else

static inline void release_wide_registers(void)
{
}

#endif

#endif
