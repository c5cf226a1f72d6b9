/* Finds the column of weights by its heading or, failing that, as the only column of numbers. */
#include "weights/layouts.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "weights/decimal.h"

enum { MOST_TITLE_ROWS = 8 };

static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/* If several columns have such a heading, the word that comes first here decides. */
static const char *const weight_words[] = {"weight",        "weights",     "count", "counts",
                                           "frequency",     "frequencies", "freq",  "probability",
                                           "probabilities", "prob",        NULL};
static const char *const name_words[] = {"name", "symbol", "character", "char", "letter",
                                         "word", "token",  "byte",      NULL};

/* The place in `words` of the first that the heading holds as a whole word, or SIZE_MAX. */
static size_t rank_heading(const char *heading, const char *const *words)
{
    for (size_t rank = 0; words[rank]; rank++) {
        for (const char *at = heading; *at; at += strcspn(at, letters)) {
            const size_t length = strspn(at, letters);
            if (length == strlen(words[rank]) && strncasecmp(at, words[rank], length) == 0)
                return rank;
            at += length;
        }
    }
    return SIZE_MAX;
}

static bool has_number(const struct row_reader *row, size_t column)
{
    struct decimal number;
    return column < row->count && decimal_parse(row->fields[column], &number) != DECIMAL_NONE;
}

/* Whether a column besides the name and the weight could hold a weight, or a part of one. */
static bool has_other_number(const struct columns *columns, const struct row_reader *row)
{
    for (size_t at = 0; at < row->count; at++)
        if (at != columns->name && at != columns->weight && resembles_weight(row->fields[at]))
            return true;
    return false;
}

/* The column that holds a number under the best heading, or SIZE_MAX if there is no single one. */
static size_t headed_weights(const struct row_reader *header, const struct row_reader *row)
{
    size_t column = SIZE_MAX;
    size_t best = SIZE_MAX;
    for (size_t at = 0; at < header->count; at++) {
        const size_t rank = rank_heading(header->fields[at], weight_words);
        if (rank == SIZE_MAX || rank > best || !has_number(row, at))
            continue;
        column = rank < best ? at : SIZE_MAX;
        best = rank;
    }
    return column;
}

/* The first column that is headed as names or else holds text, or SIZE_MAX. */
static size_t headed_names(const struct row_reader *header, const struct row_reader *row,
                           size_t weight)
{
    for (size_t at = 0; at < header->count; at++)
        if (at != weight && rank_heading(header->fields[at], name_words) != SIZE_MAX)
            return at;
    for (size_t at = 0; at < header->count && at < row->count; at++)
        if (!has_number(row, at))
            return at;
    return SIZE_MAX;
}

static bool read_header(struct columns *columns, const struct row_reader *header,
                        const struct row_reader *row)
{
    if (row_count_numbers(header) > 0 || header->separator != row->separator)
        return false;
    /* Words with spaces between them are as likely a title, so the row must have their shape. */
    const bool all_numbers = row_count_numbers(row) == row->count;
    if (row->separator == ' ' && (row->count < header->count || all_numbers))
        return false;
    *columns = (struct columns){.weight = headed_weights(header, row),
                                .headed = header->count,
                                .title_line = header->line,
                                .separator = row->separator};
    columns->name = headed_names(header, row, columns->weight);
    return columns->weight != SIZE_MAX && columns->name != SIZE_MAX;
}

/* Whether skipping the row as a title could lose a symbol whose weight is faulty. */
static bool may_be_data(const struct columns *columns, const struct row_reader *row)
{
    if (columns->name < row->count && strlen(row->fields[columns->name]) == 1)
        return true;
    if (row->separator != columns->separator || columns->weight >= row->count)
        return false;
    const char *field = row->fields[columns->weight];
    /* A title such as "Counts for 2024" has no separators but spaces. */
    if (columns->headed > 0 && row->separator == ' ' && row->count != columns->headed)
        return false;
    return resembles_weight(field) || field[strspn(field, "?-.")] == '\0';
}

/* `rows` holds the first `count` rows of the text. */
static bool are_titles(const struct columns *columns, const struct row_reader *rows, size_t count)
{
    for (size_t at = 0; at < count; at++)
        if (may_be_data(columns, &rows[at]))
            return false;
    return true;
}

static bool find_by_header(struct columns *columns, const struct row_reader *rows, size_t count)
{
    /* The row below a header may be faulty, so later ones are tried too. Its fault is then reported
     * when the data is read. */
    for (size_t gap = 1; gap < count; gap++) {
        for (size_t at = 0; at + gap < count; at++) {
            const bool may_be_title = gap > 1 && rows[at].separator == ' ';
            if (!may_be_title && read_header(columns, &rows[at], &rows[at + gap]))
                return are_titles(columns, rows, at) &&
                       (columns->headed > 2 || columns->weight == 0);
        }
    }
    return false;
}

/* Whether the rows from `first` on have their only numbers in the column of weights. Some names may
 * be numbers, but not most. */
static bool has_one_column_of_numbers(const struct columns *columns, const struct row_reader *first)
{
    size_t rows = 0;
    size_t numeric_names = 0;
    size_t later_wide_rows = 0;
    struct row_reader row = row_reader_fork(first);
    row.expected = columns->separator;
    bool fits = true;
    for (const struct row_reader *at = first; fits && at->count > 0; at = &row) {
        fits = at->count >= 2 && at->separator == columns->separator &&
               has_number(at, columns->weight) && !has_other_number(columns, at);
        if (!fits)
            break;
        numeric_names += resembles_weight(at->fields[columns->name]);
        later_wide_rows += rows > 0 && at->count > 2;
        rows++;
        fits = row_read(&row);
    }
    free(row.fields);
    /* A first row that alone has a third field may be a title, such as "Table 1 letters". */
    const bool has_third_column = rows == 1 ? first->count > 2 : later_wide_rows > 0;
    return fits && 2 * numeric_names < rows && (columns->weight == 0 || has_third_column);
}

static bool find_by_content(struct columns *columns, const struct row_reader *rows, size_t count)
{
    size_t titles = 0;
    while (titles < count && row_count_numbers(&rows[titles]) == 0)
        titles++;
    if (titles == count)
        return false;
    /* What follows a header is data, even if it has no number. */
    for (size_t at = 0; at + 1 < titles; at++)
        if (rows[at].count > 1 && rows[at].separator == rows[titles].separator)
            return false;
    for (size_t weight = 0; weight < 2; weight++) {
        *columns = (struct columns){.name = 1 - weight,
                                    .weight = weight,
                                    .title_line = titles > 0 ? rows[titles - 1].line : 0,
                                    .separator = rows[titles].separator};
        if (are_titles(columns, rows, titles) && has_one_column_of_numbers(columns, &rows[titles]))
            return true;
    }
    return false;
}

bool columns_find(struct columns *columns, const struct row_reader *reader)
{
    /* Room for the titles, a header and one row of data. */
    struct row_reader rows[MOST_TITLE_ROWS + 2] = {0};
    const size_t room = sizeof rows / sizeof *rows;
    size_t count = 0;
    for (; count < room; count++) {
        rows[count] = row_reader_fork(count > 0 ? &rows[count - 1] : reader);
        if (!row_read(&rows[count]) || rows[count].count == 0)
            break;
    }
    const bool found =
        find_by_header(columns, rows, count) || find_by_content(columns, rows, count);
    for (size_t at = 0; at < room; at++)
        free(rows[at].fields);
    return found;
}

/* All of the row from a field on, as it was written. */
static const char *rest_of_row(const struct row_reader *reader, size_t column)
{
    const size_t start = (size_t)(reader->fields[column] - reader->storage);
    const size_t end = (size_t)(reader->start - reader->text) + reader->length;
    memcpy(reader->storage + start, reader->text + start, end - start);
    reader->storage[end] = '\0';
    return reader->storage + start;
}

bool columns_take(const struct columns *columns, const struct row_reader *reader, const char **name,
                  const char **weight)
{
    if (columns->weight >= reader->count)
        return row_fail(reader, reader->line, "has no weight in column %zu", columns->weight + 1);
    if (columns->name >= reader->count || reader->fields[columns->name][0] == '\0')
        return row_fail(reader, reader->line,
                        "has no name in column %zu; write the name of a space as \" \"",
                        columns->name + 1);
    /* Between spaces, the last column may have several words. */
    const bool overflows = columns->headed > 0 && reader->count > columns->headed;
    if (overflows && (columns->separator != ' ' || has_other_number(columns, reader)))
        return row_fail(reader, reader->line,
                        "has %zu fields, but the header has %zu; put a field with separators in "
                        "quotes",
                        reader->count, columns->headed);
    const bool name_ends_row =
        columns->separator == ' ' && columns->name == 1 && columns->headed <= 2;
    *weight = reader->fields[columns->weight];
    *name = name_ends_row && reader->count > 2 ? rest_of_row(reader, columns->name)
                                               : reader->fields[columns->name];
    return true;
}
