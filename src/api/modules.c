/* Loads the library's own modules. */
#include "api/modules.h"

#include "codec/module.h"
#include "config.h"

const struct foreign *load_foreign_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/formats/foreign.so", "harc_foreign_entry",
                                             "use a format other than harc's", "libarchive", true};
    return module_load_own(&module, job, name);
}

const struct http_module *load_http_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/modules/http.so", "harc_http_entry", "read a URL",
                                             "libcurl", HAVE_LIBCURL};
    return module_load_own(&module, job, name);
}

const struct fuse_module *load_fuse_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/modules/fuse.so", "harc_fuse_entry", "mount it",
                                             "libfuse", HAVE_LIBFUSE};
    return module_load_own(&module, job, name);
}
