/* Tells by content what kind of archive an input holds, and takes off what is wrapped around it. */
#ifndef FOREIGN_READ_SNIFF_H
#define FOREIGN_READ_SNIFF_H

#include "formats/foreign/read/layer.h"

enum { MAX_LAYERS = 4 };

enum family {
    FAMILY_TAR,
    FAMILY_UNIX, /* cpio and ar. */
    FAMILY_ZIP,
    FAMILY_OTHER /* 7z, rar, cab, lha, iso, a zip behind other bytes, or no archive at all. */
};

/* Zeroed, it may be freed. */
struct sniffed {
    enum family family;
    struct input *input; /* The archive proper, at its start. Seekable if its format needs that. */
    struct layer *layers[MAX_LAYERS]; /* The outermost first. */
    size_t layer_count;
};

/* False if the job failed. */
bool sniff(struct sniffed *sniffed, struct input *input);
void sniffed_free(struct sniffed *sniffed);

/* What is wrong with the outermost layer that has shown damage, or NULL. */
const char *sniffed_damage(const struct sniffed *sniffed);
bool sniffed_fails_checksum(const struct sniffed *sniffed);

#endif
