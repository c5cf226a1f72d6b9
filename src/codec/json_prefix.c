/* Cuts the start of a JSON text after its last whole value, and closes what is open there. */
#include "codec/json_prefix.h"

#include <string.h>

enum { DEEPEST = 500 }; /* libmagic goes no deeper. */

struct nesting {
    size_t depth;
    uint8_t closers[DEEPEST];
    enum { OUTSIDE_STRING, IN_STRING, AFTER_BACKSLASH } place;
    size_t last_comma; /* 0 if there is none. */
};

static void step_in_string(struct nesting *nesting, uint8_t byte)
{
    if (nesting->place == AFTER_BACKSLASH)
        nesting->place = IN_STRING;
    else if (byte == '\\')
        nesting->place = AFTER_BACKSLASH;
    else if (byte == '"')
        nesting->place = OUTSIDE_STRING;
}

/* False if the brackets show that it is no JSON. */
static bool scan(struct nesting *nesting, const uint8_t *data, size_t size)
{
    *nesting = (struct nesting){0};
    for (size_t at = 0; at < size; at++) {
        const uint8_t byte = data[at];
        if (nesting->place != OUTSIDE_STRING) {
            step_in_string(nesting, byte);
        } else if (byte == '[' || byte == '{') {
            if (nesting->depth == DEEPEST)
                return false;
            nesting->closers[nesting->depth++] = byte == '[' ? ']' : '}';
        } else if (nesting->depth == 0) {
            if (!strchr(" \t\r\n", byte))
                return false;
        } else if (byte == ']' || byte == '}') {
            nesting->depth--;
        } else if (byte == '"') {
            nesting->place = IN_STRING;
        } else if (byte == ',') {
            nesting->last_comma = at;
        }
    }
    return true;
}

bool json_prefix_close(const uint8_t *data, size_t size, struct buffer *closed)
{
    struct nesting nesting;
    if (!scan(&nesting, data, size))
        return false;
    /* Without a comma the text is one long string, which is best cut before any escape. */
    const uint8_t *escape = memchr(data, '\\', size);
    const size_t kept = nesting.last_comma ? nesting.last_comma
                        : escape           ? (size_t)(escape - data)
                                           : size;
    if (!scan(&nesting, data, kept) || nesting.depth == 0)
        return false;
    buffer_clear(closed);
    buffer_append(closed, data, kept);
    if (nesting.place == IN_STRING)
        buffer_append(closed, "\"", 1);
    while (nesting.depth > 0)
        buffer_append(closed, &nesting.closers[--nesting.depth], 1);
    return !closed->failed;
}
