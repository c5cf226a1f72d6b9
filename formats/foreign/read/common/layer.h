/* A compression or packaging around an archive, such as gzip or rpm, taken off as it is read. */
#ifndef FOREIGN_READ_LAYER_H
#define FOREIGN_READ_LAYER_H

#include "base/wire.h"
#include "formats/foreign/read/common/signatures.h"
#include "io/input.h"

enum layer_state {
    LAYER_SOUND, /* So far. */
    LAYER_HAS_TRAILING_DATA,
    LAYER_CUT,
    /* All that came out of it is in doubt: a decoder gives wrong bytes before it notices damage. */
    LAYER_DAMAGED
};

struct layer {
    struct input inside; /* It just ends where the layer is damaged. */
    const struct layer_kind *kind;
    enum layer_state state;
    char damage[200]; /* What is wrong, unless it is sound. */
};

/* Whether these first bytes announce a layer. */
bool layer_begins(struct bytes head);

/* For an input whose head does so. NULL if the job failed. */
struct layer *layer_open(struct input *outside, struct job *job);
void layer_free(struct layer *layer);

#endif
