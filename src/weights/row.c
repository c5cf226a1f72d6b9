/* Finds each row's separator, and takes its fields out of their quotes. */
#include "weights/row.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "weights/decimal.h"

bool row_fail(const struct row_reader *reader, size_t line, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (line > 0)
        snprintf(reader->why, reader->why_size, "line %zu: %s", line, cause);
    else
        snprintf(reader->why, reader->why_size, "%s", cause);
    return false;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool is_mark(char c)
{
    return c == ',' || c == ';';
}

static bool is_quote(char c)
{
    return c == '"' || c == '\'';
}

/* Spreadsheets and web pages pad with the no-break space too. */
static const char *skip_blanks(const char *at, const char *end)
{
    for (;;) {
        if (at < end && is_blank(*at))
            at++;
        else if (end - at >= 2 && memcmp(at, "\xc2\xa0", 2) == 0)
            at += 2;
        else
            return at;
    }
}

static const char *trim_blanks(const char *start, const char *end)
{
    for (;;) {
        if (start < end && is_blank(end[-1]))
            end--;
        else if (end - start >= 2 && memcmp(end - 2, "\xc2\xa0", 2) == 0)
            end -= 2;
        else
            return end;
    }
}

/* What follows the quoted field at `at`, or NULL if there is none. A doubled quote is text. */
static const char *skip_quoted(const char *at, const char *end)
{
    if (at == end || !is_quote(*at))
        return NULL;
    const char quote = *at++;
    for (; at < end; at++) {
        if (*at != quote)
            continue;
        if (++at == end || is_blank(*at) || is_mark(*at) || *at == '\n')
            return at;
        if (*at != quote)
            return NULL;
    }
    return NULL;
}

/* Tables of characters have rows such as `, 5` and `";5`, whose name is the bare sign. */
static bool names_a_sign(const char *start, const char *end)
{
    if (end - start < 3 || !(is_mark(*start) || is_quote(*start) || *start == '#') ||
        !(is_blank(start[1]) || is_mark(start[1])))
        return false;
    const char *weight = skip_blanks(start + 2, end);
    for (const char *at = weight; at < end; at++)
        if (!strchr("0123456789.,eE+-%", *at))
            return false;
    return weight < end && strchr("0123456789.+-", *weight);
}

/* A tab outranks a semicolon, which outranks a comma: each lets the next be a decimal mark or part
 * of a name. A tab beside a comma or a semicolon is only padding. */
static char find_separator(const char *start, const char *at, const char *end, char expected)
{
    bool tab = false;
    bool semicolon = false;
    bool comma = false;
    while (at < end) {
        const bool opens = at == start || is_blank(at[-1]) || is_mark(at[-1]);
        const char *after = opens ? skip_quoted(at, end) : NULL;
        if (after) {
            at = after;
            continue;
        }
        if (*at == expected && expected != ' ')
            return expected;
        if (*at == '\t' && at[-1] != '\t')
            tab |= (at - 1 == start || !is_mark(at[-1])) && !is_mark(*skip_blanks(at, end - 1));
        semicolon |= *at == ';';
        comma |= *at == ',';
        at++;
    }
    return (char)(tab ? '\t' : semicolon ? ';' : comma ? ',' : ' ');
}

/* A field is stored at the offset that it has in the text, so its NUL replaces a separator. */
static bool add_field(struct row_reader *reader, const char *start, const char *end, bool quoted)
{
    if (reader->count == reader->capacity) {
        const size_t capacity = 2 * reader->capacity + 4;
        const char **fields = reallocarray(reader->fields, capacity, sizeof *fields);
        if (!fields)
            return row_fail(reader, 0, "out of memory");
        reader->fields = fields;
        reader->capacity = capacity;
    }
    char *out = reader->storage + (start - reader->text);
    reader->fields[reader->count++] = out;
    for (const char *at = start + quoted; at < end - quoted; at++) {
        *out++ = *at;
        at += quoted && *at == *start;
    }
    *out = '\0';
    return true;
}

static bool split(struct row_reader *reader, const char *at, const char *end, bool sign)
{
    const char separator = reader->separator;
    while (at < end) {
        const char *quoted = sign ? NULL : skip_quoted(at, end);
        if (!sign && !quoted && *at == '"')
            return row_fail(reader, reader->line,
                            "a quote is not closed; inside quotes, write \"\" for one quote");
        const char *stop = quoted ? quoted : at + sign;
        while (stop < end && *stop != separator && !(separator == ' ' && *stop == '\t'))
            stop++;
        const char *last = trim_blanks(at, stop);
        if (!add_field(reader, at, last, last == quoted))
            return false;
        at = stop < end ? skip_blanks(stop + 1, end) : end;
        sign = false;
    }
    /* A spreadsheet fills short rows with empty cells. */
    while (reader->count > 0 && reader->fields[reader->count - 1][0] == '\0')
        reader->count--;
    return true;
}

static const char *line_end(const char *at, const char *end)
{
    const char *newline = memchr(at, '\n', (size_t)(end - at));
    return newline ? newline : end;
}

static bool read_line(struct row_reader *reader)
{
    const char *const text_end = reader->text + reader->size;
    const char *start = skip_blanks(reader->text + reader->at, text_end);
    const char *end = line_end(start, text_end);
    reader->lines_read++;
    reader->line = reader->lines_read;

    const bool sign = names_a_sign(start, trim_blanks(start, end));
    /* A quoted name may hold line ends. */
    const char *name_end =
        !sign && start < end && *start == '"' ? skip_quoted(start, text_end) : NULL;
    for (; name_end && end < name_end; reader->lines_read++)
        end = line_end(end + 1, text_end);
    reader->at = (size_t)(end - reader->text) + 1;
    end = trim_blanks(start, end);

    reader->start = start;
    reader->length = (size_t)(end - start);
    if (memchr(start, '\0', reader->length))
        return row_fail(reader, reader->line, "has a NUL byte, so this is not a text file");
    if (!sign && start < end && *start == '#' && (reader->length == 1 || is_blank(start[1])))
        return true;
    reader->separator = find_separator(start, start + sign, end, reader->expected);
    return split(reader, start, end, sign);
}

struct row_reader row_reader_fork(const struct row_reader *reader)
{
    struct row_reader fork = *reader;
    fork.fields = NULL;
    fork.count = 0;
    fork.capacity = 0;
    return fork;
}

bool row_read(struct row_reader *reader)
{
    reader->count = 0;
    while (reader->count == 0 && reader->at < reader->size)
        if (!read_line(reader))
            return false;
    return true;
}

size_t row_count_numbers(const struct row_reader *reader)
{
    size_t numbers = 0;
    struct decimal number;
    for (size_t i = 0; i < reader->count; i++)
        numbers += decimal_parse(reader->fields[i], &number) != DECIMAL_NONE;
    return numbers;
}
