/* Reading a weights file, whose format doc/code.md describes. The text is UTF-8 with LF line ends
 * and needs no NUL. A call that fails writes the cause to `why`, beginning "line N: " if a line is
 * at fault. */
#ifndef WEIGHTS_WEIGHTS_H
#define WEIGHTS_WEIGHTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct prefix_weights {
    size_t count;       /* At least 1. */
    uint64_t *weights;  /* In file order, times 10 to the power `decimals`. Their sum fits. */
    const char **names; /* Distinct and not empty; or NULL, for a file of bare weights. */
    size_t *lines;
    unsigned decimals;
    bool rounded;      /* The last decimal places did not fit, and were rounded. */
    size_t title_line; /* The last line that was skipped as a title or header, or 0. */
    bool counted;      /* The file is the output of `uniq -c`. */
    char *storage;
};

/* prefix_weights_free() is safe after a failure and on a zeroed list. */
bool prefix_weights_parse(struct prefix_weights *list, const char *text, size_t size, char *why,
                          size_t why_size);
void prefix_weights_free(struct prefix_weights *list);

/* The byte that is named by itself or by a value such as 0x41, or -1. */
int prefix_byte_named(const char *name);

/* Reads a file whose names are those of bytes. Bare weights count from byte 0, and bytes that the
 * file omits get weight 0. */
bool prefix_weights_parse_bytes(uint64_t weights[256], const char *text, size_t size, char *why,
                                size_t why_size);

#endif
