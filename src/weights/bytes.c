/* Reads a weights file whose symbols are bytes. */
#include "weights/weights.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BYTES = 256 };

int prefix_byte_named(const char *name)
{
    const size_t length = strlen(name);
    if (length == 1)
        return (uint8_t)name[0];
    static const char escapes[] = "ntr\\";
    const char *escape = length == 2 && name[0] == '\\' ? strchr(escapes, name[1]) : NULL;
    if (escape)
        return "\n\t\r\\"[escape - escapes];
    if (length < 3 || length > 4 || (name[0] != '0' && name[0] != '\\') ||
        (name[1] != 'x' && name[1] != 'X') ||
        strspn(name + 2, "0123456789abcdefABCDEF") != length - 2)
        return -1;
    return (int)strtol(name + 2, NULL, 16);
}

static bool assign(uint64_t weights[BYTES], const struct prefix_weights *list, char *why,
                   size_t why_size)
{
    size_t lines[BYTES] = {0};
    for (size_t i = 0; i < list->count; i++) {
        const size_t line = list->lines[i];
        if (!list->names && i == BYTES) {
            snprintf(why, why_size, "line %zu: there are more weights than the 256 bytes", line);
            return false;
        }
        const int byte = list->names ? prefix_byte_named(list->names[i]) : (int)i;
        if (byte < 0) {
            snprintf(why, why_size,
                     "line %zu: '%.40s' is not one byte; write an ASCII character, or a value "
                     "such as 0x41",
                     line, list->names[i]);
            return false;
        }
        if (lines[byte]) {
            snprintf(why, why_size, "line %zu: the byte 0x%02x is repeated from line %zu", line,
                     (unsigned)byte, lines[byte]);
            return false;
        }
        lines[byte] = line;
        weights[byte] = list->weights[i];
    }
    return true;
}

bool prefix_weights_parse_bytes(uint64_t weights[256], const char *text, size_t size, char *why,
                                size_t why_size)
{
    memset(weights, 0, BYTES * sizeof *weights);
    struct prefix_weights list;
    const bool parsed = prefix_weights_parse(&list, text, size, why, why_size) &&
                        assign(weights, &list, why, why_size);
    prefix_weights_free(&list);
    return parsed;
}
