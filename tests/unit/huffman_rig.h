/* What the Huffman codec's tests share: its options, its kernels, and calls that must succeed. */
#ifndef TESTS_HUFFMAN_RIG_H
#define TESTS_HUFFMAN_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "harc/codec.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* What is left out has its default. */
struct settings {
    const char *mode;
    unsigned arity;
    const char *stride;
    const char *weights; /* The text of the file. */
};

enum { OPTION_COUNT = 4, MOST_KERNELS = 4 };

struct block {
    uint8_t *bytes; /* The caller frees them. */
    size_t size;
};

void fill_values(harc_codec_value values[OPTION_COUNT], struct settings settings);
void *make_state(struct settings settings);

/* Lists the sets of kernels that this CPU runs, the portable one first and the fastest last. */
size_t list_kernels(const char *names[MOST_KERNELS]);

/* States made from now on use this set. */
void use_kernels(const char *name);

/* Also checks that the block decodes to the input. */
struct block encode_block(struct settings settings, const void *input, size_t size);

/* A weights file that gives byte i the i-th Fibonacci number, up to the last whose sum fits. */
enum { FIBONACCI_BYTES = 91 };
const char *fibonacci_weights(void);

#endif
