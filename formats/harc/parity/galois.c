/* Arithmetic in GF(256), by ISA-L where the data is long enough to pay for loading it. */
#include "formats/harc/parity/galois.h"

#include "codec/module.h"
#include "os/wide_registers.h"

#include <isa-l/erasure_code.h>
#include <pthread.h>
#include <string.h>

enum {
    POLYNOMIAL = 0x11d, /* x^8 + x^4 + x^3 + x^2 + 1, which ISA-L uses too. */
    NONZERO_COUNT = 255
};

static uint8_t powers[2 * NONZERO_COUNT]; /* Of x, twice over, so that a sum needs no modulo. */
static uint8_t logarithms[GALOIS_SIZE];
static pthread_once_t tables_once = PTHREAD_ONCE_INIT;

static void fill_tables(void)
{
    unsigned value = 1;
    for (size_t exponent = 0; exponent < NONZERO_COUNT; exponent++) {
        powers[exponent] = (uint8_t)value;
        powers[exponent + NONZERO_COUNT] = (uint8_t)value;
        logarithms[value] = (uint8_t)exponent;
        value <<= 1;
        if (value >= GALOIS_SIZE)
            value ^= POLYNOMIAL;
    }
}

static uint8_t product(uint8_t a, uint8_t b)
{
    return a && b ? powers[logarithms[a] + logarithms[b]] : 0;
}

static uint8_t reciprocal(uint8_t value)
{
    return powers[NONZERO_COUNT - logarithms[value]];
}

uint8_t galois_factor(size_t parity_row, size_t data_row)
{
    pthread_once(&tables_once, fill_tables);
    return reciprocal((uint8_t)((NONZERO_COUNT - parity_row) ^ data_row));
}

void galois_multiply_add_portable(const uint8_t *factors, size_t count, const uint8_t *data,
                                  size_t size, uint8_t **sums)
{
    pthread_once(&tables_once, fill_tables);
    for (size_t row = 0; row < count; row++) {
        uint8_t low[16];
        uint8_t high[16];
        for (size_t nibble = 0; nibble < 16; nibble++) {
            low[nibble] = product(factors[row], (uint8_t)nibble);
            high[nibble] = product(factors[row], (uint8_t)(nibble << 4));
        }
        uint8_t *sum = sums[row];
        for (size_t at = 0; at < size; at++)
            sum[at] ^= low[data[at] & 15] ^ high[data[at] >> 4];
    }
}

#define ISAL_LIBRARY "libisal.so.2"

enum {
    /* An archive under about 64 KiB never has so many products in one call. Its parity takes less
     * time in plain C than loading the library does. */
    LEAST_PRODUCTS_FOR_ISAL = 1024,
    ISAL_TABLE_SIZE = 32
};

static __typeof__(ec_init_tables) *isal_init_tables;
static __typeof__(ec_encode_data_update) *isal_update;
static pthread_once_t isal_once = PTHREAD_ONCE_INIT;

/* The library stays loaded for the life of the process. */
static void load_isal(void)
{
    char why[WHY_SIZE];
    void *handle;
    isal_init_tables =
        (__typeof__(isal_init_tables))module_load(ISAL_LIBRARY, "ec_init_tables", &handle, why);
    if (isal_init_tables)
        isal_update = (__typeof__(isal_update))module_load(ISAL_LIBRARY, "ec_encode_data_update",
                                                           &handle, why);
}

static bool multiply_add_by_isal(const uint8_t *factors, size_t count, const uint8_t *data,
                                 size_t size, uint8_t **sums)
{
    if (size * count < LEAST_PRODUCTS_FOR_ISAL)
        return false;
    pthread_once(&isal_once, load_isal);
    if (!isal_update)
        return false;
    /* ISA-L only reads these two, but does not declare them const. */
    const union {
        const uint8_t *given;
        uint8_t *taken;
    } column = {factors}, source = {data};
    uint8_t tables[GALOIS_SIZE * ISAL_TABLE_SIZE];
    isal_init_tables(1, (int)count, column.taken, tables);
    isal_update((int)size, 1, (int)count, 0, tables, source.taken, sums);
    release_wide_registers();
    return true;
}

void galois_multiply_add(const uint8_t *factors, size_t count, const uint8_t *data, size_t size,
                         uint8_t **sums)
{
    if (multiply_add_by_isal(factors, count, data, size, sums))
        return;
    galois_multiply_add_portable(factors, count, data, size, sums);
}

/* Gauss-Jordan elimination. Every minor of a Cauchy matrix is regular, so no pivot is zero. */
void galois_invert(uint8_t *matrix, uint8_t *inverse, size_t order)
{
    pthread_once(&tables_once, fill_tables);
    memset(inverse, 0, order * order);
    for (size_t row = 0; row < order; row++)
        inverse[row * order + row] = 1;
    for (size_t pivot = 0; pivot < order; pivot++) {
        uint8_t *left = matrix + pivot * order;
        uint8_t *right = inverse + pivot * order;
        const uint8_t scale = reciprocal(left[pivot]);
        for (size_t column = 0; column < order; column++) {
            left[column] = product(left[column], scale);
            right[column] = product(right[column], scale);
        }
        for (size_t row = 0; row < order; row++) {
            const uint8_t factor = row == pivot ? 0 : matrix[row * order + pivot];
            for (size_t column = 0; column < order; column++) {
                matrix[row * order + column] ^= product(left[column], factor);
                inverse[row * order + column] ^= product(right[column], factor);
            }
        }
    }
}
