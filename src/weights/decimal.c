/* Reads decimal numbers without floating point or the locale. */
#include "weights/decimal.h"

#include <ctype.h>
#include <string.h>

/* Wide enough for whatever a double prints. */
enum { GREATEST_EXPONENT = 400 };

/* Returns how many digits there were, and counts in `dropped` those that did not fit. */
static size_t read_digits(const char **text, struct decimal *number, int64_t *dropped)
{
    const char *const start = *text;
    for (; isdigit((unsigned char)**text); ++*text) {
        const unsigned digit = (unsigned)(**text - '0');
        if (*dropped == 0 && number->digits <= (UINT64_MAX - digit) / 10) {
            number->digits = number->digits * 10 + digit;
        } else {
            ++*dropped;
            number->cut |= digit != 0;
        }
    }
    return (size_t)(*text - start);
}

static bool read_exponent(const char **text, int64_t *exponent)
{
    const bool negative = **text == '-';
    *text += negative || **text == '+';
    if (!isdigit((unsigned char)**text))
        return false;
    int64_t value = 0;
    for (; isdigit((unsigned char)**text); ++*text)
        if (value < INT32_MAX)
            value = value * 10 + (**text - '0');
    *exponent += negative ? -value : value;
    return true;
}

enum decimal_status decimal_parse(const char *text, struct decimal *number)
{
    *number = (struct decimal){0};
    static const char minus_sign[] = "\xe2\x88\x92";
    const size_t minus = *text == '-' ? 1 : strncmp(text, minus_sign, 3) == 0 ? 3 : 0;
    text += minus ? minus : *text == '+';

    const char first = *text;
    int64_t exponent = 0;
    const size_t whole = read_digits(&text, number, &exponent);
    size_t places = 0;
    if (*text == '.' || (*text == ',' && whole > 0)) {
        number->mark = *text++;
        places = read_digits(&text, number, &exponent);
        number->groupable = first != '0' && whole > 0 && whole <= 3 && places == 3 && !*text;
    }
    if (whole + places == 0)
        return DECIMAL_NONE;
    exponent -= (int64_t)places;
    if (*text == 'e' || *text == 'E') {
        text++;
        if (!read_exponent(&text, &exponent))
            return DECIMAL_NONE;
    }
    if (strcmp(text, "%") == 0 || strcmp(text, " %") == 0)
        exponent -= 2;
    else if (*text != '\0')
        return DECIMAL_NONE;

    if (number->digits == 0)
        return DECIMAL_OK;
    if (minus)
        return DECIMAL_NEGATIVE;
    for (; exponent < 0 && number->digits % 10 == 0; exponent++)
        number->digits /= 10;
    if (exponent < -GREATEST_EXPONENT || exponent > GREATEST_EXPONENT)
        return DECIMAL_OUT_OF_RANGE;
    number->exponent = (int)exponent;
    return DECIMAL_OK;
}

bool decimal_scale(const struct decimal *number, unsigned places, uint64_t *scaled)
{
    uint64_t value = number->digits;
    int shift = number->exponent + (int)places;
    /* The digit that was cut did not fit, although a 0 in its place might. */
    if (number->cut && shift > 0 && value == UINT64_MAX / 10)
        return false;
    for (; shift > 0 && value != 0; shift--)
        if (__builtin_mul_overflow(value, 10, &value))
            return false;
    for (; shift < 0 && value != 0; shift++)
        value = value / 10 + (shift == -1 && value % 10 >= 5);
    *scaled = value;
    return true;
}
