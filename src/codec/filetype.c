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

bool type_detector_load(struct type_detector *detector)
{
    /* Loading uses libmagic's own global state. */
    static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
    if (!detector->tried) {
        detector->tried = true;
        pthread_mutex_lock(&loading);
        detector->cookie = magic_open(QUICK);
        if (detector->cookie && magic_load(detector->cookie, NULL) != 0)
            type_detector_free(detector);
        pthread_mutex_unlock(&loading);
    }
    return detector->cookie != NULL;
}

static const char *ask(struct type_detector *detector, int flags, const void *data, size_t size,
                       const char *unknown)
{
    if (!type_detector_load(detector))
        return NULL;
    if (magic_setflags(detector->cookie, flags) != 0)
        return NULL;
    const char *answer = magic_buffer(detector->cookie, data, size);
    return answer && *answer && strcmp(answer, unknown) != 0 ? answer : NULL;
}

static size_t at_most(size_t size, size_t limit)
{
    return size < limit ? size : limit;
}

/* NULL unless the bytes are the start of JSON, or of lines of JSON. */
static const char *type_of_json_start(struct type_detector *detector, const void *data, size_t size)
{
    const struct buffer *closed = &detector->closed_json;
    if (!json_prefix_close(data, size, &detector->closed_json))
        return NULL;
    const char *mime = ask(detector, QUICK | MAGIC_MIME_TYPE, closed->data, closed->size, "");
    return mime && strstr(mime, "json") ? mime : NULL;
}

const char *type_detector_mime(struct type_detector *detector, const void *data, size_t size,
                               bool file_goes_on, enum type_effort effort)
{
    const size_t seen = at_most(size, effort == TYPE_QUICKLY ? QUICK_PREFIX : THOROUGH_PREFIX);
    const char *json =
        seen < size || file_goes_on ? type_of_json_start(detector, data, seen) : NULL;
    const int tests = effort == TYPE_QUICKLY ? QUICK : THOROUGH;
    return json ? json : ask(detector, tests | MAGIC_MIME_TYPE, data, seen, "");
}

const char *type_detector_describe(struct type_detector *detector, const void *data, size_t size)
{
    return ask(detector, QUICK, data, at_most(size, QUICK_PREFIX), "data");
}

void type_detector_free(struct type_detector *detector)
{
    if (detector->cookie)
        magic_close(detector->cookie);
    detector->cookie = NULL;
    buffer_free(&detector->closed_json);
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
