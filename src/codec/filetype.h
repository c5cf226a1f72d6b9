/* What kind of file some bytes begin, according to libmagic. */
#ifndef CODEC_FILETYPE_H
#define CODEC_FILETYPE_H

#include "base/buffer.h"

/* Zeroed, it is ready. It loads the database at its first use, and serves one thread. */
struct typer {
    struct magic_set *cookie;
    bool tried;
    struct buffer closed_json;
};

enum type_effort {
    TYPE_QUICKLY,   /* From the first 4 KiB. */
    TYPE_THOROUGHLY /* From the first MiB, as file(1) does. */
};

/* False if there is no database. */
bool typer_load(struct typer *typer);

/* These return NULL if the type is not known. The text lasts until the next call. */
const char *typer_mime(struct typer *typer, const void *data, size_t size, bool file_goes_on,
                       enum type_effort effort);
const char *typer_describe(struct typer *typer, const void *data, size_t size);

void typer_free(struct typer *typer);

/* Whether files of this type are compressed already, as a rule. */
bool mime_is_compressed(const char *mime);

#endif
