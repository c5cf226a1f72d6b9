/* Lays out the progress line for a terminal of any width. */
#include "cli/output/bar.h"

#include "cli/output/line.h"
#include "cli/output/units.h"

#include <stdio.h>
#include <string.h>

enum { PERCENT, BYTES, SPEED, TIME, FIELDS };
enum { FIELD_SIZE = 64, GAP = 2, SHORTEST_BAR = 8, LONGEST_BAR = 40 };

static void add_repeated(struct buffer *line, const char *text, size_t count)
{
    while (count--)
        line_add(line, text);
}

static void add_bar(struct buffer *line, const struct bar_style *style, double fraction,
                    size_t width)
{
    const size_t filled = (size_t)(fraction * (double)width);
    line_add(line, style->colour ? "\033[32m" : "");
    add_repeated(line, style->utf8 ? "█" : "#", filled);
    line_add(line, style->colour ? "\033[0m" : "");
    add_repeated(line, style->utf8 ? "░" : "-", width - filled);
}

void bar_format(struct buffer *line, const struct bar_style *style, double fraction, uint64_t bytes,
                double seconds)
{
    fraction = fraction < 1 ? fraction : 1;
    /* Fixed widths keep the line still. */
    char fields[FIELDS][FIELD_SIZE] = {""};
    snprintf(fields[BYTES], FIELD_SIZE, "%7s", size_text((double)bytes).text);
    snprintf(fields[SPEED], FIELD_SIZE, "%7s/s", size_text((double)bytes / seconds).text);
    if (fraction > 0) {
        snprintf(fields[PERCENT], FIELD_SIZE, "%3d%%", (int)(fraction * 100));
        snprintf(fields[TIME], FIELD_SIZE, "%5s left",
                 clock_text(seconds * (1 - fraction) / fraction).text);
    } else {
        snprintf(fields[TIME], FIELD_SIZE, "%5s so far", clock_text(seconds).text);
    }

    /* On a narrow terminal the bar goes first, then fields from the end of this list. */
    static const int by_worth[FIELDS] = {PERCENT, TIME, BYTES, SPEED};
    size_t room = style->columns - 1 + GAP;
    for (size_t i = 0; i < FIELDS; i++) {
        char *field = fields[by_worth[i]];
        const size_t needed = *field ? strlen(field) + GAP : 0;
        if (needed <= room)
            room -= needed;
        else
            *field = '\0';
    }

    const size_t start = line->size;
    if (fraction > 0 && room >= SHORTEST_BAR + GAP)
        add_bar(line, style, fraction, room - GAP < LONGEST_BAR ? room - GAP : LONGEST_BAR);
    for (size_t i = 0; i < FIELDS; i++) {
        if (*fields[i]) {
            add_repeated(line, " ", line->size > start ? GAP : 0);
            line_add(line, fields[i]);
        }
    }
}
