/* Loads the modules that a packager may leave out, each of which brings a heavy library. */
#ifndef OPS_OPTIONAL_H
#define OPS_OPTIONAL_H

#include "base/job.h"

struct optional_module {
    const char *file;    /* Within the library's folder of modules: "/modules/http.so". */
    const char *entry;   /* The function that gives a struct whose first field is a version. */
    const char *purpose; /* "read a URL" */
    const char *library; /* "libcurl" */
    bool was_built;
};

/* The module's struct. It stays loaded, since its library may have threads and handlers. NULL if
 * the job failed, with a message that names `name`. */
const void *optional_module_load(const struct optional_module *module, struct job *job,
                                 const char *name);

#endif
