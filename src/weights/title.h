/* Tells the title and header of a weights file from its data. */
#ifndef WEIGHTS_TITLE_H
#define WEIGHTS_TITLE_H

#include "weights/row.h"

enum { TITLE_SEPARATORS = 4 };

struct possible_row {
    size_t line;
    const char *text;
    int length;
};

struct titles {
    size_t last_line; /* 0 if there is no title. */
    size_t last_count;
    char last_separator;

    /* By separator: the first title that could be a faulty row among names and weights. */
    struct possible_row possible_rows[TITLE_SEPARATORS];
    /* The last title, if it could be a name whose weight is missing. */
    struct possible_row lone_name;
};

/* Whether the field is a number, begins like one, or stands for a missing one, as "NaN" does. */
bool resembles_weight(const char *field);

/* Reads up to the first row of data, and fails if there is none. `titles` starts zeroed. */
bool titles_skip(struct titles *titles, struct row_reader *reader);

/* Fails if a title could have been meant as a name and a weight, like the reader's row. */
bool titles_check(const struct titles *titles, const struct row_reader *reader);

#endif
