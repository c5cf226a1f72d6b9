/* The two locales under which libarchive runs. */
#include "formats/foreign/locales.h"

bool locales_init(struct locales *locales, struct job *job)
{
    static const char *const names[] = {"C.UTF-8", "en_US.UTF-8", "UTF-8", "C"};
    locales->bytes = newlocale(LC_CTYPE_MASK, "C", (locale_t)0);
    for (size_t at = 0; !locales->utf8 && at < sizeof names / sizeof *names; at++)
        locales->utf8 = newlocale(LC_CTYPE_MASK, names[at], (locale_t)0);
    return (locales->bytes && locales->utf8) || job_no_memory(job);
}

void locales_free(struct locales *locales)
{
    if (locales->bytes)
        freelocale(locales->bytes);
    if (locales->utf8)
        freelocale(locales->utf8);
}
