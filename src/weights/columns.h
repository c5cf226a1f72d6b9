/* Finds the names and weights in a table that has its weights first, or has further columns. */
#ifndef WEIGHTS_COLUMNS_H
#define WEIGHTS_COLUMNS_H

#include "weights/row.h"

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

#endif
