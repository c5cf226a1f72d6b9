/* Tells by content what kind of archive an input holds, and takes off what is wrapped around it. */
#ifndef FOREIGN_READ_DETECT_H
#define FOREIGN_READ_DETECT_H

#include "formats/foreign/read/layer.h"

enum { MAX_LAYERS = 4 };

enum family {
    FAMILY_TAR,
    FAMILY_CPIO_OR_AR, /* cpio and ar. */
    FAMILY_ZIP,
    FAMILY_OTHER /* 7z, rar, cab, lha, iso, a zip behind other bytes, or no archive at all. */
};

/* Zeroed, it may be freed. */
struct detected {
    enum family family;
    struct input *input; /* The archive proper, at its start. Seekable if its format needs that. */
    struct layer *layers[MAX_LAYERS]; /* The outermost first. */
    size_t layer_count;
};

/* False if the job failed. */
bool detect(struct detected *detected, struct input *input);
void detected_free(struct detected *detected);

/* What is wrong with the outermost layer that has shown damage, or NULL. */
const char *detected_damage(const struct detected *detected);
bool detected_fails_checksum(const struct detected *detected);

#endif
