/* Tells by content what kind of archive an input holds, and takes off what is wrapped around it. */
#ifndef FOREIGN_READ_DETECT_H
#define FOREIGN_READ_DETECT_H

#include "formats/foreign/read/common/feed.h"
#include "formats/foreign/read/common/layer.h"

#define SEVENZIP_SIGNATURE BYTES("7z\xBC\xAF\x27\x1C")
#define RAR4_SIGNATURE BYTES("Rar!\x1A\x07\0")
#define RAR5_SIGNATURE BYTES("Rar!\x1A\x07\x01\0")

enum { MAX_LAYERS = 4 };

enum family {
    FAMILY_TAR,
    FAMILY_CPIO_OR_AR,
    FAMILY_ZIP,
    FAMILY_7Z,
    FAMILY_RAR,
    FAMILY_CAB_LHA_OR_ISO,
    FAMILY_PROGRAM, /* An archive may follow it. */
    FAMILY_UNKNOWN
};

/* Lets libarchive read the family's formats. False if memory runs out. */
bool family_enable(struct archive *archive, enum family family);

/* Zeroed, it may be freed. */
struct detected {
    enum family family;
    struct input *input;              /* What lies inside all layers, not yet read from. */
    struct layer *layers[MAX_LAYERS]; /* The outermost first. */
    size_t layer_count;
};

/* False if the job failed. */
bool detect(struct detected *detected, struct input *input, struct job *job);
void detected_free(struct detected *detected);

/* What is wrong with the outermost layer that has shown damage, or NULL. */
const char *detected_damage(const struct detected *detected);

/* Whether any layer is in that state. */
bool detected_has(const struct detected *detected, enum layer_state state);

#endif
