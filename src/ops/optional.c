/* Loads the modules that a packager may leave out. */
#include "ops/optional.h"

#include "codec/module.h"

#include <stdio.h>
#include <string.h>

const void *optional_module_load(const struct optional_module *module, struct job *job,
                                 const char *name)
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
    /* The modules are linked with "-z nodelete", so this only gives up the handle. */
    if (handle)
        module_unload(handle);
    if (arena.failed)
        job_no_memory(job);
    else if (!version)
        job_report_failure(job, HARC_UNSUPPORTED, name, "cannot %s: the module for %s %s",
                           module->purpose, module->library, why);
    arena_free(&arena);
    return version;
}
