/* File types from libmagic. */
#include "codec/filetype.h"

#include "codec/json_prefix.h"

#include <fnmatch.h>
#include <magic.h>
#include <pthread.h>
#include <string.h>

/* A call's time grows with the bytes that it sees. Tests that fork or need a descriptor are off. */
enum {
    QUICK_PREFIX = 4 << 10,
    THOROUGH_PREFIX = 1 << 20,
    THOROUGH = MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_APPTYPE | MAGIC_NO_CHECK_ELF |
               MAGIC_NO_CHECK_TOKENS,
    QUICK = THOROUGH | MAGIC_NO_CHECK_CDF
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
    if (!typer_load(typer) || magic_setflags(typer->cookie, flags) != 0)
        return NULL;
    const char *answer = magic_buffer(typer->cookie, data, size);
    return answer && *answer && strcmp(answer, unknown) != 0 ? answer : NULL;
}

static size_t at_most(size_t size, size_t limit)
{
    return size < limit ? size : limit;
}

/* NULL unless the bytes are the start of JSON, or of lines of JSON. */
static const char *type_of_json_start(struct typer *typer, const void *data, size_t size)
{
    const struct buffer *closed = &typer->closed_json;
    if (!json_prefix_close(data, size, &typer->closed_json))
        return NULL;
    const char *mime = ask(typer, QUICK | MAGIC_MIME_TYPE, closed->data, closed->size, "");
    return mime && strstr(mime, "json") ? mime : NULL;
}

const char *typer_mime(struct typer *typer, const void *data, size_t size, bool file_goes_on,
                       enum type_effort effort)
{
    const size_t seen = at_most(size, effort == TYPE_QUICKLY ? QUICK_PREFIX : THOROUGH_PREFIX);
    const char *json = seen < size || file_goes_on ? type_of_json_start(typer, data, seen) : NULL;
    const int tests = effort == TYPE_QUICKLY ? QUICK : THOROUGH;
    return json ? json : ask(typer, tests | MAGIC_MIME_TYPE, data, seen, "");
}

const char *typer_describe(struct typer *typer, const void *data, size_t size)
{
    return ask(typer, QUICK, data, at_most(size, QUICK_PREFIX), "data");
}

void typer_free(struct typer *typer)
{
    if (typer->cookie)
        magic_close(typer->cookie);
    typer->cookie = NULL;
    buffer_free(&typer->closed_json);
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
