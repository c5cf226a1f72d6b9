/* Splits the text of a weights file into rows of fields. */
#ifndef WEIGHTS_ROW_H
#define WEIGHTS_ROW_H

#include <stdbool.h>
#include <stddef.h>

/* How much of a field or a row a message quotes. */
enum { QUOTED = 40 };

/* Start from a zeroed reader with the first six members set, and free `fields` at the end. */
struct row_reader {
    const char *text;
    size_t size;
    char *storage; /* `size` + 1 bytes, in which the fields of all rows stay. */
    char *why;
    size_t why_size;
    char expected; /* The separator of the rows so far, or 0. */

    /* The row last read. Its fields are unquoted, trimmed, and end in NUL. */
    char separator; /* One of tab, semicolon, comma and space. */
    size_t line;
    const char *start; /* In `text`. */
    size_t length;
    const char **fields;
    size_t count;
    size_t capacity;

    size_t at;
    size_t lines_read;
};

/* A reader that goes on from the same place, with `fields` of its own. */
struct row_reader row_reader_fork(const struct row_reader *reader);

/* Reads the next row that is neither empty nor a comment. At the end, `count` is 0. */
bool row_read(struct row_reader *reader);

/* How many of the row's fields are numbers. */
size_t row_count_numbers(const struct row_reader *reader);

/* Writes "line N: " (unless `line` is 0) and the cause to `why`, and returns false. */
bool row_fail(const struct row_reader *reader, size_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
