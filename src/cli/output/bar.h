/* Lays out the progress line for a terminal of any width. */
#ifndef CLI_OUTPUT_BAR_H
#define CLI_OUTPUT_BAR_H

#include "base/buffer.h"

struct bar_style {
    size_t columns;
    bool colour;
    bool utf8;
};

/* `fraction` is negative while unknown. The line stays clear of the last column, so never wraps. */
void bar_format(struct buffer *line, const struct bar_style *style, double fraction, uint64_t bytes,
                double seconds);

#endif
