/* Loads the library's own modules. */
#ifndef API_MODULES_H
#define API_MODULES_H

#include "formats/foreign/foreign.h"
#include "http/http.h"
#include "mount/fuse/fuse_module.h"

/* NULL if the job failed. `name` is the archive that needs the module. */
const struct foreign *load_foreign_module(struct job *job, const char *name);
const struct http_module *load_http_module(struct job *job, const char *name);
const struct fuse_module *load_fuse_module(struct job *job, const char *name);

#endif
