/* Gets the symbols from a file's bytes or from a weights file, and writes their names. */
#include "cli/code/code.h"

#include "cli/job/infile.h"
#include "cli/output/escape.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/utf8.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Smaller weights are shown with an exponent. */
enum { MOST_PLACES = 24 };

static bool count_bytes(int fd, uint64_t counts[256])
{
    uint8_t chunk[1 << 16];
    for (;;) {
        const ssize_t got = read(fd, chunk, sizeof chunk);
        if (got == 0 || (got < 0 && errno != EINTR))
            return got == 0;
        for (ssize_t i = 0; i < got; i++)
            counts[chunk[i]]++;
    }
}

bool symbols_count_bytes(struct symbols *symbols, const char *file)
{
    *symbols = (struct symbols){.weights = symbols->byte_counts, .are_bytes = true};
    const int fd = infile_open(file);
    if (fd < 0)
        return false;
    uint64_t counts[256] = {0};
    const bool counted = count_bytes(fd, counts);
    fd_drop(fd);
    if (!counted)
        return say_errno(errno, infile_name(file), "read");
    for (unsigned byte = 0; byte < 256; byte++) {
        if (counts[byte] > 0) {
            symbols->bytes[symbols->count] = (uint8_t)byte;
            symbols->byte_counts[symbols->count] = counts[byte];
            symbols->count++;
        }
    }
    if (symbols->count == 0)
        say(infile_name(file), "is empty, so there is nothing to code");
    return symbols->count > 0;
}

static bool is_one_character(const char *name)
{
    uint32_t code;
    const size_t length = strlen(name);
    return utf8_decode((const uint8_t *)name, length, &code) == length;
}

/* Names mean bytes only if all do, as they must for the codec. Returns false if one is repeated. */
static bool classify(struct symbols *symbols, const char *text, size_t length, char *why,
                     size_t why_size)
{
    const char *const *names = symbols->list.names;
    symbols->are_bytes = names != NULL;
    for (size_t i = 0; symbols->are_bytes && i < symbols->count; i++)
        symbols->are_bytes = prefix_byte_named(names[i]) >= 0;
    if (!symbols->are_bytes) {
        for (size_t i = 0; !symbols->are_words && i < symbols->count; i++)
            symbols->are_words = !names || !is_one_character(names[i]);
        return true;
    }
    if (!prefix_weights_parse_bytes(symbols->byte_counts, text, length, why, why_size))
        return false;
    for (size_t i = 0; i < symbols->count; i++)
        symbols->bytes[i] = (uint8_t)prefix_byte_named(names[i]);
    return true;
}

static bool names_are_numbers(const struct prefix_weights *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->names[i][strspn(list->names[i], "0123456789.")] != '\0')
            return false;
    return true;
}

/* Tells the user of each way in which the file may have been read against their intent. */
static void note_assumptions(const struct symbols *symbols, const char *file, bool is_utf8)
{
    const struct prefix_weights *list = &symbols->list;
    if (list->title_line > 0 && isatty(STDERR_FILENO))
        say(file, "took the text up to line %zu for a title", list->title_line);
    if (list->counted && names_are_numbers(list))
        say(file, "took the first column for the weights, as uniq -c writes them");
    if (!is_utf8 && !symbols->are_bytes && list->names)
        say(file, "is not UTF-8, so names are taken as bytes; name its encoding with --charset");
    if (list->rounded)
        say(file, "the weights are rounded to %u decimal places", list->decimals);
}

bool symbols_read_weights(struct symbols *symbols, const char *file, const char *charset)
{
    *symbols = (struct symbols){0};
    struct buffer bytes = {0};
    struct buffer decoded = {0};
    const bool read = infile_read(file, &bytes) && infile_decode(file, &bytes, charset, &decoded);
    if (!read && !charset && memchr(buffer_text(&bytes), '\0', bytes.size))
        say_more("To name its encoding, give --charset, as in --charset UTF-16LE.");
    buffer_free(&bytes);
    if (!read) {
        buffer_free(&decoded);
        return false;
    }
    const char *text = buffer_text(&decoded);
    const size_t length = decoded.size;
    char why[320];
    bool parsed = prefix_weights_parse(&symbols->list, text, length, why, sizeof why);
    symbols->count = symbols->list.count;
    symbols->weights = symbols->list.weights;
    if (parsed)
        parsed = classify(symbols, text, length, why, sizeof why);
    if (parsed)
        note_assumptions(symbols, infile_name(file), utf8_is_valid(text, length));
    else
        say(infile_name(file), "%s", why);
    buffer_free(&decoded);
    return parsed;
}

void symbols_free(struct symbols *symbols)
{
    prefix_weights_free(&symbols->list);
}

void symbol_spell(const struct symbols *symbols, size_t symbol, struct spelling *spelling)
{
    if (symbols->list.names && !symbols->are_bytes) {
        spelling->text = symbols->list.names[symbol];
        spelling->length = strlen(spelling->text);
    } else if (symbols->are_bytes) {
        spelling->text = (const char *)&symbols->bytes[symbol];
        spelling->length = 1;
    } else {
        spelling->text = spelling->room;
        spelling->length = (size_t)snprintf(spelling->room, sizeof spelling->room, "%zu", symbol);
    }
}

void symbol_add_label(struct buffer *line, const struct symbols *symbols, size_t symbol)
{
    struct spelling name;
    symbol_spell(symbols, symbol, &name);
    const char *quote = memchr(name.text, ' ', name.length) ? "\"" : "";
    line_add(line, quote);
    escape_append(line, name.text, name.length);
    line_add(line, quote);
}

void symbols_add_weight(struct buffer *line, const struct symbols *symbols, uint64_t weight,
                        bool aligned)
{
    unsigned places = symbols->list.decimals;
    for (; !aligned && places > 0 && weight % 10 == 0; places--)
        weight /= 10;
    if (places == 0 || places > MOST_PLACES) {
        line_add_number(line, weight);
        if (places > 0)
            line_add_format(line, "e-%u", places);
        return;
    }
    char fraction[1 + MOST_PLACES] = {'.'};
    for (unsigned place = places; place > 0; place--, weight /= 10)
        fraction[place] = (char)('0' + weight % 10);
    line_add_number(line, weight);
    buffer_append_text(line, fraction, 1 + places);
}
