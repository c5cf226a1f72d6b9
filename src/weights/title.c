/* Skips titles, and refuses one that may be a faulty row, since its symbol would be lost. */
#include "weights/layouts.h"

#include <string.h>
#include <strings.h>

#include "weights/decimal.h"

static const char separators[TITLE_SEPARATORS + 1] = " \t,;";
static const char digits[] = "0123456789";

bool resembles_weight(const char *field)
{
    static const char *const gaps[] = {"nan", "inf",  "infinity", "na",
                                       "n/a", "#n/a", "null",     "none"};
    struct decimal number;
    if (decimal_parse(field, &number) != DECIMAL_NONE)
        return true;
    field += strspn(field, "+-.($");
    for (size_t i = 0; i < sizeof gaps / sizeof *gaps; i++)
        if (strcasecmp(field, gaps[i]) == 0)
            return true;
    return strspn(field, digits) > 0;
}

static bool heads_weights(const char *field)
{
    return strcasestr(field, "weight") || strcasestr(field, "count") || strcasestr(field, "freq") ||
           strcasestr(field, "prob");
}

static bool is_title(const struct titles *titles, const struct row_reader *reader)
{
    const char *last = reader->fields[reader->count - 1];
    /* Data follows a header, unless that was a title with a comma in it. Spaces do not tell a
     * header from a title of two words. */
    if (titles->last_count == 2 && titles->last_separator != ' ' &&
        titles->last_separator == reader->separator && !heads_weights(last))
        return false;
    if (reader->count <= 2)
        return !resembles_weight(last);
    return 2 * row_count_numbers(reader) <= reader->count || !resembles_weight(reader->fields[0]);
}

/* As in `a 5 6`, `a five`, `pear,about 5`, `pear,?` and `pear,#DIV/0!`. */
static bool resembles_row(const struct row_reader *reader)
{
    if (reader->count != 2 || row_count_numbers(reader) > 0)
        return row_count_numbers(reader) > 0;
    const char *last = reader->fields[1];
    const bool named_by_character = strlen(reader->fields[0]) == 1 && strlen(last) > 1;
    return !heads_weights(last) &&
           (named_by_character || !last[strspn(last, "?-.")] || strpbrk(last, digits) ||
            (last[0] == '#' && strpbrk(last, "!?")));
}

/* As in `a;b,5`, which is split at its semicolon. */
static bool ends_in_weight(const struct row_reader *reader, char separator)
{
    size_t at = reader->length;
    while (at > 0 && strchr("0123456789.", reader->start[at - 1]))
        at--;
    return at > 0 && at < reader->length && reader->start[at - 1] == separator;
}

static struct possible_row possible_row_of(const struct row_reader *reader)
{
    return (struct possible_row){reader->line, reader->start,
                                 reader->length < QUOTED ? (int)reader->length : QUOTED};
}

/* As in `apple,`. */
static bool lacks_weight(const struct row_reader *reader)
{
    const char *name = reader->fields[0];
    return reader->count == 1 && !strchr(name, ' ') && !heads_weights(name) &&
           strchr(",;", reader->start[reader->length - 1]);
}

static void note_title(struct titles *titles, const struct row_reader *reader)
{
    titles->lone_name = lacks_weight(reader) ? possible_row_of(reader) : (struct possible_row){0};
    titles->last_line = reader->line;
    titles->last_count = reader->count;
    titles->last_separator = reader->separator;
    /* Nothing above a header is data. */
    if (reader->count == 2 && heads_weights(reader->fields[1]))
        memset(titles->possible_rows, 0, sizeof titles->possible_rows);
    const bool lone_character = reader->count == 1 && strlen(reader->fields[0]) == 1;
    for (size_t i = 0; i < TITLE_SEPARATORS; i++)
        if (titles->possible_rows[i].line == 0 &&
            (lone_character || ends_in_weight(reader, separators[i]) ||
             (reader->separator == separators[i] && resembles_row(reader))))
            titles->possible_rows[i] = possible_row_of(reader);
}

bool titles_skip(struct titles *titles, struct row_reader *reader)
{
    while (row_read(reader)) {
        if (reader->count > 0 && !is_title(titles, reader))
            return true;
        if (reader->count > 0) {
            note_title(titles, reader);
            continue;
        }
        for (const struct possible_row *at = titles->possible_rows;
             at < titles->possible_rows + TITLE_SEPARATORS; at++)
            if (at->line > 0)
                return row_fail(reader, at->line,
                                "'%.*s' is neither a weight, nor a name and then a weight; in a "
                                "table, head one column 'weight'",
                                at->length, at->text);
        if (titles->last_line == 0)
            return row_fail(reader, 0, "there are no weights");
        return row_fail(reader, titles->last_line,
                        "there are no weights; a space, a tab, a comma or a semicolon sets one off "
                        "from its name");
    }
    return false;
}

bool titles_check(const struct titles *titles, const struct row_reader *reader)
{
    const struct possible_row *possible_row =
        &titles->possible_rows[strchr(separators, reader->separator) - separators];
    if (possible_row->line == 0)
        possible_row = &titles->lone_name;
    return possible_row->line == 0 ||
           row_fail(reader, possible_row->line,
                    "'%.*s' could be a title or data; begin a title with '# ', and put a name with "
                    "separators in quotes",
                    possible_row->length, possible_row->text);
}
