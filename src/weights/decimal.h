/* Decimal numbers, read exactly and scaled to integers. */
#ifndef WEIGHTS_DECIMAL_H
#define WEIGHTS_DECIMAL_H

#include <stdbool.h>
#include <stdint.h>

/* `digits` times 10 to the power `exponent`. */
struct decimal {
    uint64_t digits;
    int exponent;
    char mark;      /* The point or comma that it was written with, or 0. */
    bool groupable; /* That mark could as well set off thousands, as in 1,250. */
    bool cut;       /* It has more digits than fit. */
};

enum decimal_status { DECIMAL_OK, DECIMAL_NONE, DECIMAL_NEGATIVE, DECIMAL_OUT_OF_RANGE };

/* Reads all of a text such as 12, 0.25, 0,25, 2.5e-3 or 12.5%. */
enum decimal_status decimal_parse(const char *text, struct decimal *number);

/* The number times 10 to the power `places`, to the nearest integer. False if that overflows. */
bool decimal_scale(const struct decimal *number, unsigned places, uint64_t *scaled);

#endif
