/* Checks, joins and searches the tags of a snapshot. */
#include "text/tags.h"

#include "text/utf8.h"

#include <string.h>

bool tags_are_valid(const char *text, size_t size)
{
    enum { DELETE = 0x7F, LAST_CONTROL = 0x9F };
    uint32_t code = ' ';
    for (size_t at = 0, length; at < size; at += length) {
        const uint32_t before = code;
        length = utf8_decode((const uint8_t *)text + at, size - at, &code);
        if (length == 0 || code < ' ' || (code >= DELETE && code <= LAST_CONTROL) ||
            (code == ' ' && before == ' '))
            return false;
    }
    return code != ' ';
}

bool tags_hold(const char *tags, const char *word)
{
    for (size_t length; *tags; tags += length + (tags[length] == ' ')) {
        length = strcspn(tags, " ");
        if (length == strlen(word) && memcmp(tags, word, length) == 0)
            return true;
    }
    return false;
}

bool tags_join(struct job *job, const char *const *words, size_t count, char tags[HARC_TAGS_SIZE])
{
    size_t size = 0;
    tags[0] = '\0';
    for (size_t at = 0; at < count; at++) {
        const size_t length = strlen(words[at]);
        if (strchr(words[at], ' ') || !tags_are_valid(words[at], length))
            return job_fail(job, HARC_INVALID, NULL,
                            "a tag is one word of UTF-8 without control characters, not '%s'",
                            words[at]);
        if (tags_hold(tags, words[at]))
            continue;
        if (size > 0)
            tags[size++] = ' ';
        if (size + length >= HARC_TAGS_SIZE)
            return job_fail(job, HARC_OVER_LIMIT, NULL,
                            "the tags of a snapshot may take %d bytes, with one between two",
                            HARC_TAGS_SIZE - 1);
        memcpy(tags + size, words[at], length + 1);
        size += length;
    }
    return true;
}
