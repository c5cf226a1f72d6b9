/* Loads the module that holds the formats other than harc's own. */
#include "ops/foreign.h"

#include "codec/module.h"

#include <stdio.h>
#include <string.h>

const struct foreign *foreign_load(struct foreign_module *module, struct job *job, const char *name)
{
    if (module->formats)
        return module->formats;
    struct arena arena = {0};
    char why[WHY_SIZE] = "cannot be found";
    const char *path = module_folder(&arena, "/formats/foreign.so");
    const module_function entry =
        path ? module_load(path, "harc_foreign_entry", &module->handle, why) : NULL;
    if (entry) {
        module->formats = ((const struct foreign *(*)(void))entry)();
        if (strcmp(module->formats->version, harc_version()) != 0) {
            snprintf(why, sizeof why, "belongs to harc %s", module->formats->version);
            foreign_unload(module);
        }
    }
    if (arena.failed)
        job_no_memory(job);
    else if (!module->formats)
        job_report_failure(job, HARC_UNSUPPORTED, name,
                           "is no harc archive, and the module for other formats %s", why);
    arena_free(&arena);
    return module->formats;
}

void foreign_unload(struct foreign_module *module)
{
    if (module->handle)
        module_unload(module->handle);
    *module = (struct foreign_module){0};
}
