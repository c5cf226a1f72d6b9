/* What kind of file some bytes begin, according to libmagic. */
#ifndef CODEC_FILETYPE_H
#define CODEC_FILETYPE_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed, it is ready. It loads the database at its first use, and serves one thread. */
struct type_detector {
    struct magic_set *cookie;
    bool tried;
};

enum type_effort {
    TYPE_QUICKLY,   /* From the first 4 KiB. */
    TYPE_THOROUGHLY /* From the first MiB, as file(1) does. */
};

/* False if there is no database. */
bool type_detector_load(struct type_detector *detector);

/* These return NULL if the type is not known. The text lasts until the next call. */
const char *type_detector_mime(struct type_detector *detector, const void *data, size_t size,
                               enum type_effort effort);
const char *type_detector_describe(struct type_detector *detector, const void *data, size_t size);

void type_detector_free(struct type_detector *detector);

/* Whether files of this type are compressed already, as a rule. */
bool mime_is_compressed(const char *mime);

#endif
