/* Tells how a weights file is laid out, and where its data begins. */
#ifndef WEIGHTS_LAYOUTS_H
#define WEIGHTS_LAYOUTS_H

#include "weights/row.h"

/* Whether the reader's text is the output of `uniq -c`, whose lines are a count in seven columns, a
 * space, and a name that is not quoted in any way. */
bool counts_recognise(const struct row_reader *reader);

/* Gives the next line of such a text, and sets the reader's `line`. False at the end. The count of
 * empty lines gets a newline for its name. */
bool counts_read(struct row_reader *reader, const char **name, const char **count);

/* Of a table that has its weights first, or has further columns. */
struct columns {
    size_t name;
    size_t weight;
    size_t headed;     /* How many the header names, or 0 if no header marks the weights. */
    size_t title_line; /* The last line above the data that is not blank, or 0. */
    char separator;
};

/* False unless the text is such a table and can be read in only one way. The reader, which has read
 * nothing yet, is left as it is. */
bool columns_find(struct columns *columns, const struct row_reader *reader);

/* Takes the two fields from the reader's row. On failure it says why. */
bool columns_take(const struct columns *columns, const struct row_reader *reader, const char **name,
                  const char **weight);

enum { TITLE_SEPARATORS = 4 };

struct possible_row {
    size_t line;
    const char *text;
    int length;
};

/* The title and header above plain rows. */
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
