/* libarchive converts names to and from the calling thread's locale. Every call that may do so runs
 * under one of these two, by uselocale(), so that the user's locale never matters. */
#ifndef FOREIGN_LOCALES_H
#define FOREIGN_LOCALES_H

#include "base/job.h"

#include <locale.h>

/* Zeroed, it may be freed. */
struct locales {
    locale_t bytes; /* "C". */
    locale_t utf8;  /* "C.UTF-8". */
};

bool locales_init(struct locales *locales, struct job *job);
void locales_free(struct locales *locales);

#endif
