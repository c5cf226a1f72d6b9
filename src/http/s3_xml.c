/* Reads elements that hold only text, which is all that S3's listings and errors need. */
#include "http/s3_xml.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Moves *at past the entity that starts there. Keys are listed with %-escapes, so only ASCII can
 * come. */
static char take_entity(const char **at)
{
    static const struct {
        const char *entity;
        char character;
    } names[] = {{"&amp;", '&'}, {"&lt;", '<'}, {"&gt;", '>'}, {"&quot;", '"'}, {"&apos;", '\''}};
    for (size_t each = 0; each < sizeof names / sizeof *names; each++) {
        const size_t length = strlen(names[each].entity);
        if (strncmp(*at, names[each].entity, length) == 0) {
            *at += length;
            return names[each].character;
        }
    }
    if ((*at)[1] == '#') {
        const bool is_hex = (*at)[2] == 'x';
        char *end;
        const unsigned long number = strtoul(*at + 2 + is_hex, &end, is_hex ? 16 : 10);
        if (*end == ';' && number > 0 && number < 128) {
            *at = end + 1;
            return (char)number;
        }
    }
    return *(*at)++;
}

bool xml_next_element(const char **at, const char *name, struct buffer *text)
{
    char tag[64];
    snprintf(tag, sizeof tag, "<%s>", name);
    const char *next = strstr(*at, tag);
    buffer_set_text(text, "", 0);
    if (!next)
        return false;
    for (next += strlen(tag); *next && *next != '<';) {
        char character = *next;
        if (character == '&')
            character = take_entity(&next);
        else
            next++;
        buffer_append_text(text, &character, 1);
    }
    *at = next;
    return *next && !text->failed;
}

struct s3_code s3_error_code(struct buffer *body)
{
    static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    struct s3_code code = {0};
    struct buffer text = {0};
    const char *at = buffer_append_text(body, "", 0) ? buffer_text(body) : "";
    if (xml_next_element(&at, "Code", &text) && text.size < sizeof code.text &&
        strspn(buffer_text(&text), letters) == text.size)
        memcpy(code.text, buffer_text(&text), text.size);
    buffer_free(&text);
    return code;
}

const char *s3_advice(const struct s3_code *code)
{
    static const char region[] = "; AWS_REGION must name the bucket's region";
    static const struct {
        const char *code;
        const char *advice;
    } known[] = {
        {"AccessDenied", "; AWS_ACCESS_KEY_ID must name a key that may use and list the bucket"},
        {"AuthorizationHeaderMalformed", region},
        {"ExpiredToken", "; renew AWS_SESSION_TOKEN"},
        {"IllegalLocationConstraintException", region},
        {"InvalidAccessKeyId", "; check AWS_ACCESS_KEY_ID"},
        {"InvalidObjectState", "; the object must first be restored from its storage class"},
        {"NoSuchBucket", "; harc does not make buckets"},
        {"NoSuchKey", "; the address of a folder must end in '/'"},
        {"PermanentRedirect", region},
        {"RequestTimeTooSkewed", "; this machine's clock is wrong"},
        {"SignatureDoesNotMatch", "; check AWS_SECRET_ACCESS_KEY"},
        {"TemporaryRedirect", region},
    };
    for (size_t at = 0; at < sizeof known / sizeof *known; at++)
        if (strcmp(known[at].code, code->text) == 0)
            return known[at].advice;
    return "";
}
