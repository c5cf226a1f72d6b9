/* Checks that the libraries' vector code is not left to slow down what follows it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "base/hash.h"
#include "formats/harc/parity/encoder.h"

enum { SIZE = 8192 };

static uint8_t data[SIZE];

/* Looks at the first eight registers, which all vector code uses. */
static void assert_upper_halves_are_clear(void)
{
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx"))
        skip();
    uint64_t halves[8][2];
    __asm__ volatile(".irp n,0,1,2,3,4,5,6,7\n"
                     "vextractf128 $1, %%ymm\\n, 16 * \\n(%1)\n"
                     ".endr"
                     : "=m"(halves)
                     : "r"(halves));
    for (size_t i = 0; i < 8; i++)
        assert_int_equal(halves[i][0] | halves[i][1], 0);
#else
    skip();
#endif
}

static void a_hash_leaves_them_clear(void **unused)
{
    (void)unused;
    (void)hash_bytes(data, SIZE);
    assert_upper_halves_are_clear();
    (void)hash_seeded(data, SIZE, 1);
    assert_upper_halves_are_clear();
}

static void parity_leaves_them_clear(void **unused)
{
    (void)unused;
    static uint8_t sum[SIZE];
    galois_multiply_add((uint8_t[]){3}, 1, data, SIZE, (uint8_t *[]){sum});
    assert_upper_halves_are_clear();
}

int main(void)
{
    memset(data, 'x', SIZE);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hash_leaves_them_clear),
        cmocka_unit_test(parity_leaves_them_clear),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
