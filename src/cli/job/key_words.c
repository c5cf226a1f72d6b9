/* Finds the keys in a text, among comments and whatever an editor or a paste has left. */
#include "cli/job/key_words.h"

#include <string.h>
#include <strings.h>

/* age-keygen prints this on standard error, and people save it along with the rest. */
static const char label[] = "Public key:";

/* The length of the space, quote or comma at `text`, or 0. Nothing that could be meant to comment a
 * key out is among them. */
static size_t separator_length(const char *text)
{
    static const char *const wide[] = {"\u00a0", "\u200b", "\ufeff", "\u2018",
                                       "\u2019", "\u201c", "\u201d"};
    if (*text && strchr(" \t\f\x1a\"'`,", *text))
        return 1;
    for (size_t at = 0; at < sizeof wide / sizeof *wide; at++)
        if (strncmp(text, wide[at], strlen(wide[at])) == 0)
            return strlen(wide[at]);
    return 0;
}

/* How many bytes at `text` are not part of a key. */
static size_t ignored_length(const char *text, harc_key_kind kind)
{
    const bool labelled = strncasecmp(text, label, strlen(label)) == 0;
    if (*text == '#' || (labelled && kind == HARC_KEY_SECRET))
        return strcspn(text, "\n");
    if (labelled)
        return strlen(label);
    return *text == '\n' ? 1 : separator_length(text);
}

bool key_words_next(struct key_words *words, harc_key_kind kind)
{
    const char *at = words->rest;
    for (size_t skip = ignored_length(at, kind); skip > 0; skip = ignored_length(at, kind)) {
        words->lines_before += *at == '\n';
        at += skip;
    }
    words->word = at;
    while (*at && *at != '\n' && *at != '#' && separator_length(at) == 0)
        at++;
    words->length = (size_t)(at - words->word);
    words->rest = at;
    return words->length > 0;
}
