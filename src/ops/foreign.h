/* Loads the module that holds the formats other than harc's own. */
#ifndef OPS_FOREIGN_H
#define OPS_FOREIGN_H

#include "formats/foreign/foreign.h"

/* Zeroed, it is not loaded. */
struct foreign_module {
    void *handle;
    const struct foreign *formats;
};

/* `name` is the archive that needs it. NULL if the job failed. */
const struct foreign *foreign_load(struct foreign_module *module, struct job *job,
                                   const char *name);
void foreign_unload(struct foreign_module *module);

#endif
