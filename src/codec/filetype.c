/* File types from libmagic. */
#include "codec/filetype.h"

#include <fnmatch.h>
#include <magic.h>
#include <pthread.h>
#include <string.h>

/* A call's time grows with the bytes that it sees. Tests that fork or parse whole files are off. */
enum {
    PREFIX = 4096,
    QUICK = MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_APPTYPE | MAGIC_NO_CHECK_ELF |
            MAGIC_NO_CHECK_CDF | MAGIC_NO_CHECK_TOKENS
};

bool typer_load(struct typer *typer)
{
    /* Loading uses libmagic's own global state. */
    static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
    if (!typer->tried) {
        typer->tried = true;
        pthread_mutex_lock(&loading);
        typer->cookie = magic_open(QUICK);
        if (typer->cookie && magic_load(typer->cookie, NULL) != 0)
            typer_free(typer);
        pthread_mutex_unlock(&loading);
    }
    return typer->cookie != NULL;
}

static const char *ask(struct typer *typer, int flags, const void *data, size_t size,
                       const char *unknown)
{
    if (!typer_load(typer) || magic_setflags(typer->cookie, QUICK | flags) != 0)
        return NULL;
    const char *answer = magic_buffer(typer->cookie, data, size < PREFIX ? size : PREFIX);
    return answer && *answer && strcmp(answer, unknown) != 0 ? answer : NULL;
}

const char *typer_mime(struct typer *typer, const void *data, size_t size)
{
    return ask(typer, MAGIC_MIME_TYPE, data, size, "");
}

const char *typer_describe(struct typer *typer, const void *data, size_t size)
{
    return ask(typer, 0, data, size, "data");
}

void typer_free(struct typer *typer)
{
    if (typer->cookie)
        magic_close(typer->cookie);
    typer->cookie = NULL;
}

bool mime_is_compressed(const char *mime)
{
    static const char *const kinds[] = {
        "image/jp*", "image/png",  "image/gif",  "image/webp",    "image/avif", "image/hei?",
        "video/*",   "audio/mpeg", "audio/ogg",  "audio/*flac",   "audio/*m4a", "font/woff*",
        "*zip",      "*/x-bzip2",  "*/x-xz",     "*/x-lz*",       "*/zstd",     "*-compressed",
        "*rar",      "*/x-rpm",    "*.debian.*", "*/java-archive"};
    for (size_t at = 0; mime && at < sizeof kinds / sizeof *kinds; at++)
        if (fnmatch(kinds[at], mime, 0) == 0)
            return true;
    return false;
}
