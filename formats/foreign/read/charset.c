/* Converts legacy names to UTF-8. */
#include "formats/foreign/read/charset.h"

#include "text/utf8.h"

#include <errno.h>
#include <string.h>

/* No charset needs more UTF-8 for one byte: TSCII gives four characters of three bytes. */
enum { GROWTH = 12 };

bool charset_init(struct charset *charset, const struct input *archive, struct job *job,
                  const char *name)
{
    charset->job = job;
    charset->archive = archive;
    if (!name)
        return true;
    /* To iconv, an empty name means the locale's charset. */
    charset->converter = *name ? iconv_open("UTF-8", name) : (iconv_t)-1;
    if (charset->converter == (iconv_t)-1)
        return job_fail(charset->job, HARC_INVALID, NULL,
                        "unknown charset '%s': `iconv -l` lists the names, such as CP437 and CP932",
                        name);
    charset->name = name;
    return true;
}

void charset_free(struct charset *charset)
{
    if (charset->name)
        iconv_close(charset->converter);
    buffer_free(&charset->text);
}

const char *charset_convert(struct charset *charset, const char *text)
{
    if (!charset->name)
        return text;
    size_t in_left = strlen(text);
    size_t out_left = in_left * GROWTH;
    buffer_clear(&charset->text);
    if (!buffer_reserve(&charset->text, in_left + out_left + 1)) {
        job_no_memory(charset->job);
        return text;
    }
    /* iconv() takes no pointer to const. */
    char *in = memcpy(charset->text.data, text, in_left);
    char *const converted = in + in_left;
    char *out = converted;
    iconv(charset->converter, NULL, NULL, NULL, NULL);
    if (iconv(charset->converter, &in, &in_left, &out, &out_left) == (size_t)-1 ||
        iconv(charset->converter, NULL, NULL, &out, &out_left) == (size_t)-1 ||
        memchr(converted, '\0', (size_t)(out - converted))) {
        job_problem(charset->job, HARC_INVALID, text,
                    "this name is not in %s, so its bytes are kept: try another --charset",
                    charset->name);
        return text;
    }
    *out = '\0';
    return converted;
}

void charset_advise(struct charset *charset, const char *text)
{
    if (charset->name || charset->advised || utf8_is_valid(text, strlen(text)))
        return;
    charset->advised = true;
    job_note(charset->job, charset->archive->name,
             "some names are not UTF-8, and their bytes are kept: to convert them, name their "
             "encoding with --charset (such as CP437, CP866 or CP932)");
}

bool charset_fits(const char *text, const char *name)
{
    iconv_t converter = iconv_open("UTF-8", name);
    if (converter == (iconv_t)-1)
        return false;
    struct buffer copy = {0};
    bool fits = buffer_set_text(&copy, text, strlen(text));
    char *in = (char *)copy.data;
    for (size_t in_left = copy.size; fits && in_left > 0;) {
        char converted[256];
        char *out = converted;
        size_t out_left = sizeof converted;
        fits = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1 || errno == E2BIG;
    }
    buffer_free(&copy);
    iconv_close(converter);
    return fits;
}
