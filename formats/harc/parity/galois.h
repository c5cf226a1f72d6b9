/* Arithmetic in GF(256), and the Cauchy matrix that makes a Reed-Solomon code of it. */
#ifndef HARC_PARITY_GALOIS_H
#define HARC_PARITY_GALOIS_H

#include <stddef.h>
#include <stdint.h>

/* The most shards in a stripe, data and parity together. */
enum { GALOIS_SIZE = 256 };

/* The factor of a data row in a parity row. The two numbers must add up to less than 255. */
uint8_t galois_factor(size_t parity_row, size_t data_row);

/* Adds factors[i] times `data` to sums[i], for each i below `count`, which is at most GALOIS_SIZE.
 * `size` is at most INT_MAX. Long data goes through ISA-L, if that can be loaded. */
void galois_multiply_add(const uint8_t *factors, size_t count, const uint8_t *data, size_t size,
                         uint8_t **sums);

/* The same in plain C. */
void galois_multiply_add_portable(const uint8_t *factors, size_t count, const uint8_t *data,
                                  size_t size, uint8_t **sums);

/* Inverts a square matrix of galois_factor() values with distinct rows and distinct columns, and
 * destroys it. */
void galois_invert(uint8_t *matrix, uint8_t *inverse, size_t order);

#endif
