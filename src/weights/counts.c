/* Tells the output of `uniq -c` by its layout, and splits its lines. */
#include "weights/layouts.h"

#include <string.h>

/* GNU's and BusyBox's uniq both print "%7d %s". */
enum { COUNT_WIDTH = 7 };

/* Offsets into the text. */
struct line {
    size_t start;
    size_t digits; /* The first character that is not a space. */
    size_t digits_end;
    size_t end;
};

static size_t skip_range(const struct row_reader *reader, size_t at, char low, char high)
{
    while (at < reader->size && reader->text[at] >= low && reader->text[at] <= high)
        at++;
    return at;
}

static struct line line_at(const struct row_reader *reader, size_t start)
{
    const char *newline = memchr(reader->text + start, '\n', reader->size - start);
    struct line line = {.start = start};
    line.digits = skip_range(reader, start, ' ', ' ');
    line.digits_end = skip_range(reader, line.digits, '0', '9');
    line.end = newline ? (size_t)(newline - reader->text) : reader->size;
    return line;
}

static bool is_blank(const struct line *line)
{
    return line->digits == line->end;
}

static bool has_name(const struct line *line)
{
    return line->end > line->digits_end + 1;
}

static bool begins_with_count(const struct row_reader *reader, const struct line *line)
{
    const size_t width = line->digits_end - line->start;
    const bool is_padded = line->digits > line->start;
    if (line->digits == line->digits_end || reader->text[line->digits] == '0')
        return false;
    if (width < COUNT_WIDTH || (width > COUNT_WIDTH && is_padded))
        return false;
    return line->digits_end == line->end || reader->text[line->digits_end] == ' ';
}

/* As in a table of numbers that aligns its second column too. */
static bool name_is_padded_number(const struct row_reader *reader, const struct line *line)
{
    const size_t digits = skip_range(reader, line->digits_end, ' ', ' ');
    return digits > line->digits_end + 1 && skip_range(reader, digits, '0', '9') > digits;
}

bool counts_recognise(const struct row_reader *reader)
{
    bool any_padded = false;
    bool any_named = false;
    for (size_t at = 0; at < reader->size;) {
        const struct line line = line_at(reader, at);
        at = line.end + 1;
        if (is_blank(&line))
            continue;
        if (!begins_with_count(reader, &line) || name_is_padded_number(reader, &line))
            return false;
        any_padded = any_padded || line.digits > line.start;
        any_named = any_named || has_name(&line);
    }
    return any_padded && any_named && !memchr(reader->text, '\0', reader->size);
}

static const char *store(const struct row_reader *reader, size_t start, size_t end)
{
    memcpy(reader->storage + start, reader->text + start, end - start);
    reader->storage[end] = '\0';
    return reader->storage + start;
}

bool counts_read(struct row_reader *reader, const char **name, const char **count)
{
    while (reader->at < reader->size) {
        const struct line line = line_at(reader, reader->at);
        reader->at = line.end + 1;
        reader->lines_read++;
        reader->line = reader->lines_read;
        if (!is_blank(&line)) {
            *count = store(reader, line.digits, line.digits_end);
            *name = has_name(&line) ? store(reader, line.digits_end + 1, line.end) : "\n";
            return true;
        }
    }
    return false;
}
