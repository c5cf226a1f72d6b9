/* Names in formats that do not state their encoding. */
#ifndef FOREIGN_READ_CHARSET_H
#define FOREIGN_READ_CHARSET_H

#include "base/buffer.h"
#include "io/input.h"

#include <iconv.h>

/* Zeroed, it may be freed. */
struct charset {
    struct job *job;
    const struct input *archive;
    const char *name; /* NULL if the user gave none. */
    iconv_t converter;
    struct buffer text;
    bool advised;
};

/* Fails the job if iconv does not know `name`, which may be NULL. */
bool charset_init(struct charset *charset, const struct input *archive, struct job *job,
                  const char *name);
void charset_free(struct charset *charset);

/* The UTF-8 form of a name, valid until the next call. It is `text` itself if no charset was given,
 * or if the name is not in that charset, which is reported. */
const char *charset_convert(struct charset *charset, const char *text);

/* Tells the user, once, that a name such as this one needs a charset, if it does. */
void charset_advise(struct charset *charset, const char *text);

/* Whether the text is valid in the charset `name`. */
bool charset_fits(const char *text, const char *name);

#endif
