/* The two locales under which libarchive runs. */
#include "formats/foreign/common/locales.h"

#include <errno.h>

bool locales_init(struct locales *locales, struct job *job)
{
    locales->bytes = newlocale(LC_CTYPE_MASK, "C", (locale_t)0);
    locales->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    return (locales->bytes && locales->utf8) ||
           job_fail_errno(job, errno, NULL, "load the locale C.UTF-8");
}

void locales_free(struct locales *locales)
{
    if (locales->bytes)
        freelocale(locales->bytes);
    if (locales->utf8)
        freelocale(locales->utf8);
}
