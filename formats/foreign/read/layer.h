/* A compression or packaging around an archive, such as gzip or rpm, taken off as it is read. */
#ifndef FOREIGN_READ_LAYER_H
#define FOREIGN_READ_LAYER_H

#include "base/input.h"

struct layer_kind;

struct layer {
    struct input inside; /* It just ends where the layer is damaged. */
    const char *name;    /* "gzip" */
    const char *ending;  /* ".gz" */
    char damage[200];    /* Empty while none has been met. */
    bool fails_checksum; /* Then all that came out of it is in doubt. */
};

/* The kind of layer that these first bytes announce, or NULL. */
const struct layer_kind *layer_kind_of(const struct buffer *head);

/* NULL if the job failed. */
struct layer *layer_open(const struct layer_kind *kind, struct input *outside);
void layer_free(struct layer *layer);

#endif
