/* Loads the library's own modules. */
#include "api/modules.h"

#include "codec/module.h"
#include "config.h"

#include <stdio.h>
#include <string.h>

struct own_module {
    const char *file;  /* Within the library's folder of modules. */
    const char *entry; /* The function that gives a struct whose first field is a version. */
    const char *purpose;
    const char *library;
    bool was_built;
};

static const void *load(const struct own_module *module, struct job *job, const char *name)
{
    if (!module->was_built) {
        job_report_failure(job, HARC_UNSUPPORTED, name, "cannot %s: this harc was built without %s",
                           module->purpose, module->library);
        return NULL;
    }
    struct arena arena = {0};
    char why[WHY_SIZE] = "cannot be found";
    void *handle = NULL;
    const char *path = module_folder(&arena, module->file);
    const module_function entry = path ? module_load(path, module->entry, &handle, why) : NULL;
    const char *const *version = entry ? ((const void *(*)(void))entry)() : NULL;
    if (version && strcmp(*version, harc_version()) != 0) {
        snprintf(why, sizeof why, "belongs to harc %s", *version);
        version = NULL;
    }
    if (handle && !version)
        module_unload(handle);
    if (arena.failed)
        job_no_memory(job);
    else if (!version)
        job_report_failure(job, HARC_UNSUPPORTED, name, "cannot %s: the module for %s %s",
                           module->purpose, module->library, why);
    arena_free(&arena);
    return version;
}

const struct foreign *load_foreign_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/formats/foreign.so", "harc_foreign_entry",
                                             "use a format other than harc's", "libarchive", true};
    return load(&module, job, name);
}

const struct http_module *load_http_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/modules/http.so", "harc_http_entry", "read a URL",
                                             "libcurl", HAVE_LIBCURL};
    return load(&module, job, name);
}

const struct fuse_module *load_fuse_module(struct job *job, const char *name)
{
    static const struct own_module module = {"/modules/fuse.so", "harc_fuse_entry", "mount it",
                                             "libfuse", HAVE_LIBFUSE};
    return load(&module, job, name);
}
