/* Reads a weights file's data, and refuses what could be read in two ways. */
#include "weights/weights.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "prefix/prefix.h"
#include "weights/decimal.h"
#include "weights/layouts.h"

/* An optimal code for PREFIX_MAX_SYMBOLS costs at most 30 digits a symbol. Decimal places are given
 * up to keep the total below this, so that the code's cost fits too. */
#define MAX_SCALED_TOTAL (UINT64_MAX / 32)

enum { BYTES = 256 };

/* The first row that could be read in two ways. Another row may show which way is meant. */
struct ambiguity {
    size_t line;
    const char *text;
    int length;
    bool resolved;
};

struct weights_parser {
    struct row_reader reader;
    struct prefix_weights *list;
    struct decimal *numbers;
    size_t capacity;
    bool named;
    size_t first_line; /* Of the data. */
    struct titles titles;
    struct ambiguity comma;    /* It may be a decimal mark, and not a separator. */
    struct ambiguity grouping; /* Its decimal mark may set off thousands. */
    char mark;
    size_t mark_line;
};

static void note_ambiguity(struct ambiguity *ambiguity, size_t line, const char *text,
                           size_t length)
{
    if (ambiguity->line == 0)
        *ambiguity = (struct ambiguity){line, text, length < QUOTED ? (int)length : QUOTED,
                                        ambiguity->resolved};
}

static bool is_unresolved(const struct ambiguity *ambiguity)
{
    return ambiguity->line > 0 && !ambiguity->resolved;
}

static bool grow(struct weights_parser *parser)
{
    struct prefix_weights *list = parser->list;
    if (list->count == PREFIX_MAX_SYMBOLS)
        return row_fail(&parser->reader, parser->reader.line, "there are too many weights");
    const size_t capacity = parser->capacity ? 2 * parser->capacity : 256;
    struct decimal *numbers = reallocarray(parser->numbers, capacity, sizeof *numbers);
    if (numbers)
        parser->numbers = numbers;
    size_t *lines = reallocarray(list->lines, capacity, sizeof *lines);
    if (lines)
        list->lines = lines;
    const char **names = parser->named ? reallocarray(list->names, capacity, sizeof *names) : NULL;
    if (names)
        list->names = names;
    if (!numbers || !lines || (parser->named && !names))
        return row_fail(&parser->reader, 0, "out of memory");
    parser->capacity = capacity;
    return true;
}

static bool note_mark(struct weights_parser *parser, const struct decimal *number,
                      const char *field)
{
    const struct row_reader *reader = &parser->reader;
    if (parser->mark && parser->mark != number->mark)
        return row_fail(reader, reader->line,
                        "'%.*s' has the decimal mark '%c', but line %zu has '%c'", QUOTED, field,
                        number->mark, parser->mark_line, parser->mark);
    parser->mark = number->mark;
    parser->mark_line = reader->line;
    /* Semicolons come from the countries where 1.250 is an integer. */
    if (number->groupable && (number->mark == ',' || reader->separator == ';'))
        note_ambiguity(&parser->grouping, reader->line, field, strlen(field));
    else
        parser->grouping.resolved = true;
    return true;
}

static bool add(struct weights_parser *parser, const char *name, const char *field)
{
    const struct row_reader *reader = &parser->reader;
    struct prefix_weights *list = parser->list;
    if (list->count == parser->capacity && !grow(parser))
        return false;
    struct decimal *number = &parser->numbers[list->count];
    static const char *const faults[] = {[DECIMAL_NONE] = "is not a number",
                                         [DECIMAL_NEGATIVE] = "is negative",
                                         [DECIMAL_OUT_OF_RANGE] = "is out of range"};
    const enum decimal_status status = decimal_parse(field, number);
    if (status != DECIMAL_OK)
        return row_fail(reader, reader->line, "the weight '%.*s' %s", QUOTED, field,
                        faults[status]);
    if (number->mark && !note_mark(parser, number, field))
        return false;
    if (name)
        list->names[list->count] = name;
    list->lines[list->count] = reader->line;
    list->count++;
    return true;
}

/* As in `1,5` and `a 0,25`. */
static bool comma_may_be_decimal(const struct row_reader *reader)
{
    const char *name = reader->fields[0];
    const size_t length = strlen(name);
    size_t start = length;
    while (start > 0 && isdigit((unsigned char)name[start - 1]))
        start--;
    return start < length && (start == 0 || name[start - 1] == ' ') &&
           reader->start[length] == ',' && isdigit((unsigned char)reader->start[length + 1]);
}

static bool add_row(struct weights_parser *parser)
{
    const struct row_reader *reader = &parser->reader;
    if (reader->count > 2)
        return row_fail(reader, reader->line,
                        "has %zu fields, but a row is a weight, or a name and a weight; put a name "
                        "with separators in quotes",
                        reader->count);
    if (parser->named != (reader->count == 2))
        return row_fail(reader, reader->line, "has %s, but line %zu has %s",
                        parser->named ? "one field" : "two fields", parser->first_line,
                        parser->named ? "a name and a weight" : "a weight alone");
    if (!parser->named)
        return add(parser, NULL, reader->fields[0]);

    const bool blanks = strchr(" \t", reader->separator) && strchr(" \t", reader->expected);
    if (reader->separator != reader->expected && !blanks)
        return row_fail(reader, reader->line,
                        "is split at '%c', but line %zu at '%c'; use one separator, and a point "
                        "for decimals",
                        reader->separator, parser->first_line, reader->expected);
    struct decimal number;
    if (decimal_parse(reader->fields[1], &number) == DECIMAL_NONE && row_count_numbers(reader) > 0)
        return row_fail(reader, reader->line, "'%.*s' is not a number; the weight follows the name",
                        QUOTED, reader->fields[1]);
    if (reader->fields[0][0] == '\0')
        return row_fail(reader, reader->line,
                        "the first field is empty; write the name of a space as \" \"");
    if (reader->separator == ',' && comma_may_be_decimal(reader))
        note_ambiguity(&parser->comma, reader->line, reader->start, reader->length);
    else
        parser->comma.resolved = true;
    return add(parser, reader->fields[0], reader->fields[1]);
}

static bool add_line_of_weights(struct weights_parser *parser)
{
    const struct row_reader *reader = &parser->reader;
    if (reader->count == 2 && parser->titles.last_count == 2)
        return row_fail(reader, reader->line,
                        "could be two weights, or a name and a weight; give each weight a line");
    if (reader->count == parser->titles.last_count && reader->separator != ' ' &&
        reader->separator == parser->titles.last_separator)
        return row_fail(reader, parser->titles.last_line,
                        "could be a title, or the names of the weights below; begin a title with "
                        "'# ', or give each name and weight a line");
    for (size_t i = 0; i < reader->count; i++) {
        const char *field = reader->fields[i];
        if (i > 0 && field[0] == '0' && isdigit((unsigned char)field[1]))
            return row_fail(reader, reader->line,
                            "'%.*s' could be a weight, or the end of the one before; write numbers "
                            "without grouping, and with a point for decimals",
                            QUOTED, field);
        if (!add(parser, NULL, field))
            return false;
    }
    return true;
}

/* Rows of a weight, or of a name and then a weight; or one row of weights. */
static bool read_plain_rows(struct weights_parser *parser)
{
    struct row_reader *reader = &parser->reader;
    if (!titles_skip(&parser->titles, reader))
        return false;
    struct row_reader ahead = row_reader_fork(reader);
    const bool is_read = row_read(&ahead);
    free(ahead.fields);
    if (!is_read)
        return false;
    parser->list->title_line = parser->titles.last_line;
    const bool many = reader->count > 2 || row_count_numbers(reader) == 2;
    if (many && ahead.count == 0)
        return add_line_of_weights(parser);
    if (reader->count > 2 && row_count_numbers(reader) == reader->count)
        return row_fail(reader, reader->line,
                        "has %zu weights, so it must be the only row; or give each weight a line",
                        reader->count);

    parser->first_line = reader->line;
    parser->named = reader->count == 2;
    if (parser->named)
        reader->expected = reader->separator;
    if (parser->named && !titles_check(&parser->titles, reader))
        return false;
    parser->comma.resolved = parser->titles.last_count == 2 && parser->titles.last_separator == ',';
    while (reader->count > 0)
        if (!add_row(parser) || !row_read(reader))
            return false;
    return true;
}

static bool read_counts(struct weights_parser *parser)
{
    parser->named = true;
    parser->list->counted = true;
    const char *name;
    const char *count;
    while (counts_read(&parser->reader, &name, &count))
        if (!add(parser, name, count))
            return false;
    return true;
}

static bool read_table(struct weights_parser *parser, const struct columns *columns)
{
    struct row_reader *reader = &parser->reader;
    parser->named = true;
    parser->list->title_line = columns->title_line;
    while (reader->line < columns->title_line)
        if (!row_read(reader))
            return false;
    reader->expected = columns->separator;
    while (row_read(reader)) {
        if (reader->count == 0)
            return true;
        const char *name = NULL;
        const char *weight = NULL;
        if (!columns_take(columns, reader, &name, &weight))
            return false;
        if (!add(parser, name, weight))
            return false;
    }
    return false;
}

static bool read_rows(struct weights_parser *parser)
{
    if (counts_recognise(&parser->reader))
        return read_counts(parser);
    struct columns columns;
    if (columns_find(&columns, &parser->reader))
        return read_table(parser, &columns);
    return read_plain_rows(parser);
}

static bool check_ambiguities(const struct weights_parser *parser)
{
    const struct row_reader *reader = &parser->reader;
    if (is_unresolved(&parser->comma))
        return row_fail(reader, parser->comma.line,
                        "the comma in '%.*s' could follow a name or lie within a number; add the "
                        "header 'name,weight', or write numbers like 1250.5",
                        parser->comma.length, parser->comma.text);
    if (is_unresolved(&parser->grouping))
        return row_fail(reader, parser->grouping.line,
                        "the '%c' in '%.*s' could set off decimals or thousands; add a 0 to "
                        "decimals, and write thousands without it",
                        parser->mark, parser->grouping.length, parser->grouping.text);
    return true;
}

static bool check_names(const struct weights_parser *parser)
{
    const struct prefix_weights *list = parser->list;
    size_t mask = 1;
    while (mask < 2 * list->count)
        mask = 2 * mask + 1;
    /* Each slot holds a position in the list, counted from 1. */
    uint32_t *slots = calloc(mask + 1, sizeof *slots);
    if (!slots)
        return row_fail(&parser->reader, 0, "out of memory");
    bool distinct = true;
    for (size_t i = 0; distinct && i < list->count; i++) {
        uint64_t hash = 0;
        for (const char *at = list->names[i]; *at; at++)
            hash = (hash ^ (hash >> 32) ^ (uint8_t)*at) * UINT64_C(0x9e3779b97f4a7c15);
        size_t slot = (size_t)(hash >> 32) & mask;
        while (slots[slot] && strcmp(list->names[slots[slot] - 1], list->names[i]) != 0)
            slot = (slot + 1) & mask;
        if (slots[slot])
            distinct = row_fail(&parser->reader, list->lines[i],
                                "the name '%.*s' is repeated from line %zu", QUOTED, list->names[i],
                                list->lines[slots[slot] - 1]);
        slots[slot] = (uint32_t)i + 1;
    }
    free(slots);
    return distinct;
}

/* Returns how many weights were scaled before their total passed `limit`. */
static size_t scale(const struct weights_parser *parser, unsigned places, uint64_t limit)
{
    const struct prefix_weights *list = parser->list;
    uint64_t total = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (!decimal_scale(&parser->numbers[i], places, &list->weights[i]) ||
            list->weights[i] > limit - total)
            return i;
        total += list->weights[i];
    }
    return list->count;
}

static bool make_integers(const struct weights_parser *parser)
{
    struct prefix_weights *list = parser->list;
    list->weights = calloc(list->count, sizeof *list->weights);
    if (!list->weights)
        return row_fail(&parser->reader, 0, "out of memory");
    unsigned needed = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (-parser->numbers[i].exponent > (int)needed)
            needed = (unsigned)-parser->numbers[i].exponent;
        list->rounded |= parser->numbers[i].cut;
    }
    for (unsigned most = needed; list->decimals < most;) {
        const unsigned middle = (list->decimals + most + 1) / 2;
        if (scale(parser, middle, MAX_SCALED_TOTAL) == list->count)
            list->decimals = middle;
        else
            most = middle - 1;
    }
    list->rounded |= list->decimals < needed;
    const size_t done = scale(parser, list->decimals, UINT64_MAX);
    return done == list->count ||
           row_fail(&parser->reader, list->lines[done], "the total overflows 64 bits");
}

static bool check_for_sum(const struct weights_parser *parser)
{
    const struct prefix_weights *list = parser->list;
    const size_t last = list->count - 1;
    if (last < 2 ||
        (strcasecmp(list->names[last], "total") != 0 && strcasecmp(list->names[last], "sum") != 0))
        return true;
    uint64_t total = 0;
    for (size_t i = 0; i < last; i++)
        total += list->weights[i];
    return total != list->weights[last] ||
           row_fail(
               &parser->reader, list->lines[last],
               "'%s' could be a symbol or the sum of the others; remove the row, or move it up",
               list->names[last]);
}

bool prefix_weights_parse(struct prefix_weights *list, const char *text, size_t size, char *why,
                          size_t why_size)
{
    *list = (struct prefix_weights){.storage = size < SIZE_MAX ? malloc(size + 1) : NULL};
    struct weights_parser parser = {
        .reader = {.text = text, .size = size, .storage = list->storage}, .list = list};
    parser.reader.why = why;
    parser.reader.why_size = why_size;
    if (!list->storage)
        return row_fail(&parser.reader, 0, "out of memory");
    const bool parsed = read_rows(&parser) && check_ambiguities(&parser) &&
                        make_integers(&parser) &&
                        (!parser.named || (check_names(&parser) && check_for_sum(&parser)));
    free(parser.reader.fields);
    free(parser.numbers);
    if (!parsed)
        prefix_weights_free(list);
    return parsed;
}

void prefix_weights_free(struct prefix_weights *list)
{
    free(list->weights);
    free(list->names);
    free(list->lines);
    free(list->storage);
    *list = (struct prefix_weights){0};
}

int prefix_byte_named(const char *name)
{
    const size_t length = strlen(name);
    if (length == 1)
        return (uint8_t)name[0];
    static const char escapes[] = "ntr\\";
    const char *escape = length == 2 && name[0] == '\\' ? strchr(escapes, name[1]) : NULL;
    if (escape)
        return "\n\t\r\\"[escape - escapes];
    if (length < 3 || length > 4 || (name[0] != '0' && name[0] != '\\') ||
        (name[1] != 'x' && name[1] != 'X') ||
        strspn(name + 2, "0123456789abcdefABCDEF") != length - 2)
        return -1;
    return (int)strtol(name + 2, NULL, 16);
}

static bool assign_to_bytes(uint64_t weights[BYTES], const struct prefix_weights *list,
                            const struct row_reader *reader)
{
    size_t lines[BYTES] = {0};
    for (size_t i = 0; i < list->count; i++) {
        const size_t line = list->lines[i];
        if (!list->names && i == BYTES)
            return row_fail(reader, line, "there are more weights than the 256 bytes");
        const int byte = list->names ? prefix_byte_named(list->names[i]) : (int)i;
        if (byte < 0)
            return row_fail(
                reader, line,
                "'%.*s' is not one byte; write an ASCII character, or a value such as 0x41", QUOTED,
                list->names[i]);
        if (lines[byte])
            return row_fail(reader, line, "the byte 0x%02x is repeated from line %zu",
                            (unsigned)byte, lines[byte]);
        lines[byte] = line;
        weights[byte] = list->weights[i];
    }
    return true;
}

bool prefix_weights_parse_bytes(uint64_t weights[256], const char *text, size_t size, char *why,
                                size_t why_size)
{
    memset(weights, 0, BYTES * sizeof *weights);
    const struct row_reader reader = {.why = why, .why_size = why_size};
    struct prefix_weights list;
    const bool parsed = prefix_weights_parse(&list, text, size, why, why_size) &&
                        assign_to_bytes(weights, &list, &reader);
    prefix_weights_free(&list);
    return parsed;
}
