/* Parses the headers of an HTTP reply. */
#include "http/reply.h"

#include "base/hash.h"

#include <string.h>
#include <strings.h>

struct text {
    const char *at;
    const char *end;
};

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

/* Passes `word`, in any case, and the spaces after it. */
static bool take_word(struct text *text, const char *word)
{
    const size_t length = strlen(word);
    if ((size_t)(text->end - text->at) < length || strncasecmp(text->at, word, length) != 0)
        return false;
    text->at += length;
    while (text->at < text->end && is_space(*text->at))
        text->at++;
    return true;
}

/* Leaves `number` alone unless there is one below 2^63. */
static bool take_number(struct text *text, uint64_t *number)
{
    const char *start = text->at;
    uint64_t value = 0;
    for (; text->at < text->end && *text->at >= '0' && *text->at <= '9'; text->at++) {
        if (value >= INT64_MAX / 10)
            return false;
        value = value * 10 + (uint64_t)(*text->at - '0');
    }
    if (text->at == start)
        return false;
    *number = value;
    return true;
}

static void read_status(struct reply *reply, struct text text)
{
    uint64_t status = 0;
    while (text.at < text.end && *text.at != ' ')
        text.at++;
    if (!take_word(&text, " ") || !take_number(&text, &status) || status > 999)
        status = 0;
    *reply = (struct reply){.status = (unsigned)status,
                            .version.length = UNKNOWN_LENGTH,
                            .content_length = UNKNOWN_LENGTH};
}

/* "bytes 0-99/1234", with '*' for a length that is unknown. */
static void read_range(struct reply *reply, struct text text)
{
    uint64_t last = 0;
    reply->has_range = false;
    if (!take_word(&text, "bytes"))
        return;
    if (!take_number(&text, &reply->start))
        return;
    if (!take_word(&text, "-"))
        return;
    if (!take_number(&text, &last))
        return;
    if (!take_word(&text, "/"))
        return;
    if (!take_word(&text, "*") && !take_number(&text, &reply->version.length))
        return;
    reply->end = last + 1;
    reply->has_range = reply->start <= last && last < reply->version.length;
}

static uint64_t hash_value(struct text text)
{
    return hash_bytes(text.at, (size_t)(text.end - text.at)) | 1;
}

static void keep_etag(struct reply *reply, struct text text)
{
    size_t length = 0;
    while (text.at + length < text.end && text.at[length] >= ' ' && text.at[length] <= '~')
        length++;
    if (text.at + length < text.end || length >= sizeof reply->etag)
        length = 0;
    memcpy(reply->etag, text.at, length);
    reply->etag[length] = '\0';
}

void reply_add_line(struct reply *reply, const char *line, size_t length)
{
    struct text text = {line, line + length};
    while (text.end > text.at && is_space(text.end[-1]))
        text.end--;
    if (text.at == text.end) {
        reply->has_all_headers = reply->status >= HTTP_OK;
    } else if (take_word(&text, "HTTP/")) {
        read_status(reply, text);
    } else if (take_word(&text, "Content-Range:")) {
        read_range(reply, text);
    } else if (take_word(&text, "Content-Length:")) {
        (void)take_number(&text, &reply->content_length);
    } else if (take_word(&text, "ETag:")) {
        /* Caches weaken the tag of the same file, so the mark is no part of the hash. */
        reply->version.etag_is_weak = take_word(&text, "W/");
        reply->version.etag_hash = hash_value(text);
        keep_etag(reply, text);
    } else if (take_word(&text, "Content-Encoding:")) {
        reply->is_encoded = text.at < text.end && !take_word(&text, "identity");
    } else if (take_word(&text, "Last-Modified:")) {
        reply->version.modified_hash = hash_value(text);
    }
}

void reply_complete(struct reply *reply)
{
    /* Some servers send a part with the status of a whole file. */
    if (reply->status == HTTP_OK && reply->has_range &&
        reply->content_length == reply->end - reply->start)
        reply->status = HTTP_PARTIAL_CONTENT;
    if (reply->status != HTTP_OK)
        return;
    reply->has_range = true;
    reply->start = 0;
    reply->end = reply->content_length;
    reply->version.length = reply->content_length;
}

bool reply_is_redirect(const struct reply *reply)
{
    return reply->has_all_headers && reply->status / 100 == 3;
}

bool version_differs(const struct version *a, const struct version *b)
{
    if (a->length != UNKNOWN_LENGTH && b->length != UNKNOWN_LENGTH && a->length != b->length)
        return true;
    const bool have_dates = a->modified_hash && b->modified_hash;
    const bool dates_differ = have_dates && a->modified_hash != b->modified_hash;
    if (!a->etag_hash || !b->etag_hash)
        return dates_differ;
    if (a->etag_hash == b->etag_hash)
        return (a->etag_is_weak || b->etag_is_weak) && dates_differ;
    /* Each mirror has tags of its own, so between two only the date tells. */
    return a->place_hash == b->place_hash || !have_dates || dates_differ;
}

const char *http_status_text(unsigned status)
{
    static const struct {
        unsigned status;
        const char *text;
    } texts[] = {
        {400, "Bad Request"},
        {401, "Unauthorized"},
        {403, "Forbidden"},
        {404, "Not Found"},
        {407, "Proxy Authentication Required"},
        {408, "Request Timeout"},
        {410, "Gone"},
        {429, "Too Many Requests"},
        {500, "Internal Server Error"},
        {502, "Bad Gateway"},
        {503, "Service Unavailable"},
        {504, "Gateway Timeout"},
    };
    for (size_t at = 0; at < sizeof texts / sizeof *texts; at++)
        if (texts[at].status == status)
            return texts[at].text;
    return "";
}
