/* Parses and writes the header of an age file, as strictly as its specification asks. */
#include "formats/harc/seal/age_header.h"

#include "base/base64.h"

#include <stdio.h>
#include <string.h>

enum { COLUMNS = 64, LINE_BYTES = 48, MOST_WORDS = 3, COST_CEILING = 1000 };

static const char version_line[] = "age-encryption.org/v1\n";

static void put(struct buffer *out, const char *text)
{
    buffer_append(out, text, strlen(text));
}

void age_put_version(struct buffer *out)
{
    put(out, version_line);
}

void age_put_stanza(struct buffer *out, const struct stanza *stanza)
{
    if (stanza->kind == STANZA_SCRYPT) {
        char cost[16];
        snprintf(cost, sizeof cost, " %u", stanza->cost);
        put(out, "-> scrypt ");
        base64_encode(out, stanza->salt, sizeof stanza->salt);
        put(out, cost);
    } else {
        put(out, "-> X25519 ");
        base64_encode(out, stanza->share, sizeof stanza->share);
    }
    put(out, "\n");
    base64_encode(out, stanza->body, sizeof stanza->body);
    put(out, "\n");
}

void age_put_end(struct buffer *out)
{
    put(out, "---");
}

void age_put_mac(struct buffer *out, const uint8_t mac[KEY_SIZE])
{
    put(out, " ");
    base64_encode(out, mac, KEY_SIZE);
    put(out, "\n");
}

/* Moves past `prefix` if the text begins with it. */
static bool skip(struct bytes *text, const char *prefix)
{
    const size_t length = strlen(prefix);
    if (text->size < length || memcmp(text->data, prefix, length) != 0)
        return false;
    *text = (struct bytes){text->data + length, text->size - length};
    return true;
}

/* Takes what comes before the next `end`, and moves past both. */
static bool take_until(struct bytes *text, char end, struct bytes *taken)
{
    const uint8_t *found = memchr(text->data, end, text->size);
    if (!found)
        return false;
    *taken = (struct bytes){text->data, (size_t)(found - text->data)};
    *text = (struct bytes){found + 1, text->size - taken->size - 1};
    return true;
}

static bool is_word(struct bytes text, const char *word)
{
    return text.size == strlen(word) && memcmp(text.data, word, text.size) == 0;
}

/* True only for the one unpadded encoding of `size` bytes. */
static bool read_base64(struct bytes text, uint8_t *data, size_t size)
{
    if (text.size != (8 * size + 5) / 6 || base64_decode(data, text) != size)
        return false;
    struct buffer again = {0};
    base64_encode(&again, data, size);
    const bool is_same = bytes_equal(text, (struct bytes){again.data, again.size});
    buffer_forget(&again);
    return is_same;
}

static bool read_cost(struct bytes text, unsigned *cost)
{
    *cost = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (text.data[at] < (at == 0 ? '1' : '0') || text.data[at] > '9')
            return false;
        if (*cost < COST_CEILING)
            *cost = *cost * 10 + (unsigned)(text.data[at] - '0');
    }
    return true;
}

/* Keeps the first few words, and returns how many there are, or 0 if one is empty or unprintable.
 */
static size_t split(struct bytes line, struct bytes words[MOST_WORDS])
{
    for (size_t at = 0; at < line.size; at++)
        if (line.data[at] < ' ' || line.data[at] > '~')
            return 0;
    size_t count = 0;
    for (bool more = true; more; count++) {
        struct bytes word = line;
        more = take_until(&line, ' ', &word);
        if (word.size == 0)
            return 0;
        if (count < MOST_WORDS)
            words[count] = word;
    }
    return count;
}

static bool skip_body(struct bytes *text)
{
    struct bytes line;
    do {
        uint8_t ignored[LINE_BYTES];
        if (!take_until(text, '\n', &line))
            return false;
        if (line.size > COLUMNS || !read_base64(line, ignored, line.size * 6 / 8))
            return false;
    } while (line.size == COLUMNS);
    return true;
}

static bool read_base64_line(struct bytes *text, uint8_t *data, size_t size)
{
    struct bytes line;
    if (!take_until(text, '\n', &line))
        return false;
    return read_base64(line, data, size);
}

static bool read_stanza(struct bytes *text, struct stanza *stanza)
{
    struct bytes line;
    struct bytes words[MOST_WORDS];
    const size_t count = take_until(text, '\n', &line) ? split(line, words) : 0;
    if (count == 0)
        return false;
    if (is_word(words[0], "X25519")) {
        stanza->kind = STANZA_X25519;
        if (count != 2 || !read_base64(words[1], stanza->share, sizeof stanza->share))
            return false;
    } else if (is_word(words[0], "scrypt")) {
        stanza->kind = STANZA_SCRYPT;
        if (count != 3 || !read_base64(words[1], stanza->salt, sizeof stanza->salt))
            return false;
        if (!read_cost(words[2], &stanza->cost))
            return false;
    } else {
        stanza->kind = STANZA_OTHER;
        return skip_body(text);
    }
    return read_base64_line(text, stanza->body, sizeof stanza->body);
}

bool age_header_parse(struct age_header *header, struct bytes file)
{
    *header = (struct age_header){0};
    struct bytes text = file;
    if (!skip(&text, version_line))
        return false;
    bool has_scrypt = false;
    while (skip(&text, "-> ")) {
        struct stanza stanza = {0};
        if (!read_stanza(&text, &stanza))
            return false;
        if (!buffer_append(&header->stanzas, &stanza, sizeof stanza))
            return false;
        has_scrypt |= stanza.kind == STANZA_SCRYPT;
    }
    /* A passphrase must stand alone, or a file that opens with it could be anybody's work. */
    const size_t count = BUFFER_COUNT(&header->stanzas, struct stanza);
    if (count == 0 || (has_scrypt && count > 1) || !skip(&text, "---"))
        return false;
    header->covered = (struct bytes){file.data, file.size - text.size};
    if (!skip(&text, " "))
        return false;
    if (!read_base64_line(&text, header->mac, sizeof header->mac))
        return false;
    header->payload = text;
    return true;
}
