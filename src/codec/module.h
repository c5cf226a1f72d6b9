/* Where the library's loadable modules are, and what makes one a usable codec. */
#ifndef CODEC_MODULE_H
#define CODEC_MODULE_H

#include "base/arena.h"
#include "base/job.h"
#include "codec/name.h"

enum { WHY_SIZE = 1536 };

/* The folder "harc" beside the running library, then `tail`. NULL if the library's place is unknown
 * or, with the arena failed, if memory runs out. */
const char *module_folder(struct arena *arena, const char *tail);

typedef void (*module_function)(void);

/* Loads a module and finds one function in it. On failure *handle is NULL, and `why` says why. */
module_function module_load(const char *path, const char *symbol, void **handle,
                            char why[WHY_SIZE]);

/* The same for a plugin, whose descriptor it checks. */
const harc_codec *module_load_codec(const char *path, void **handle, char why[WHY_SIZE]);

void module_unload(void *handle);

/* One of the library's own modules, each of which brings a heavy library. */
struct own_module {
    const char *file;  /* Within the library's folder of modules. */
    const char *entry; /* The function that gives a struct whose first field is a version. */
    const char *purpose;
    const char *library;
    bool was_built;
};

/* Gives that struct, or NULL with the job failed. `name` is the archive that needs it. The module
 * stays loaded, since its library may have threads and handlers. */
const void *module_load_own(const struct own_module *module, struct job *job, const char *name);

/* For other work on a library's global state. It may be nested, and fork() waits for it. */
void module_lock_loading(void);
void module_unlock_loading(void);

#endif
