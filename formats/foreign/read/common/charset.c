/* Converts legacy names to UTF-8. */
#include "formats/foreign/read/common/charset.h"

#include "text/text.h"
#include "text/utf8.h"

#include <string.h>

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
    struct buffer *utf8 = &charset->text;
    buffer_clear(utf8);
    iconv(charset->converter, NULL, NULL, NULL, NULL);
    if (text_convert(charset->converter, text, strlen(text), utf8) &&
        !memchr(utf8->data, '\0', utf8->size) && buffer_append_text(utf8, "", 0))
        return buffer_text(utf8);
    if (utf8->failed)
        job_no_memory(charset->job);
    else
        job_problem(charset->job, HARC_INVALID, text,
                    "this name is not in %s, so its bytes are kept: try another charset",
                    charset->name);
    return text;
}

void charset_advise(struct charset *charset, const char *text)
{
    if (charset->name || charset->advised || utf8_is_valid(text, strlen(text)))
        return;
    charset->advised = true;
    job_note(charset->job, charset->archive->name,
             "some names are not UTF-8, and their bytes are kept: to convert them, name their "
             "charset (such as CP437, CP866 or CP932)");
}

bool charset_fits(const char *text, const char *name)
{
    iconv_t converter = iconv_open("UTF-8", name);
    if (converter == (iconv_t)-1)
        return false;
    struct buffer utf8 = {0};
    const bool fits = text_convert(converter, text, strlen(text), &utf8);
    buffer_free(&utf8);
    iconv_close(converter);
    return fits;
}
