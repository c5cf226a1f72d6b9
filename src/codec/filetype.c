/* File types from libmagic. */
#include "codec/filetype.h"

#include "codec/module.h"

#include <fnmatch.h>
#include <magic.h>
#include <string.h>
#include <sys/param.h>

/* A call's time grows with the bytes that it sees. Tests that fork or need a descriptor are off. */
enum {
    QUICK_PREFIX = 4 << 10,
    THOROUGH_PREFIX = 1 << 20,
    THOROUGH = MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_APPTYPE | MAGIC_NO_CHECK_ELF |
               MAGIC_NO_CHECK_TOKENS,
    QUICK = THOROUGH | MAGIC_NO_CHECK_CDF
};

/* Linking libmagic, with the three decompressors that it needs, would make a small job take a sixth
 * longer. It is loaded at its first use, and stays. */
static struct {
    __typeof__(magic_open) *open;
    __typeof__(magic_load) *load;
    __typeof__(magic_setflags) *setflags;
    __typeof__(magic_buffer) *buffer;
    __typeof__(magic_close) *close;
} magic;

#define FIND_FUNCTION(name)                                                                        \
    (magic.name =                                                                                  \
         (__typeof__(magic.name))module_load("libmagic.so.1", "magic_" #name, &handle, why))

static bool load_library(void)
{
    char why[WHY_SIZE];
    void *handle;
    return magic.close || (FIND_FUNCTION(open) && FIND_FUNCTION(load) && FIND_FUNCTION(setflags) &&
                           FIND_FUNCTION(buffer) && FIND_FUNCTION(close));
}

bool type_detector_load(struct type_detector *detector)
{
    if (!detector->tried) {
        detector->tried = true;
        /* Loading uses libmagic's own global state. */
        module_lock_loading();
        detector->cookie = load_library() ? magic.open(QUICK) : NULL;
        if (detector->cookie && magic.load(detector->cookie, NULL) != 0)
            type_detector_free(detector);
        module_unlock_loading();
    }
    return detector->cookie != NULL;
}

static const char *ask(struct type_detector *detector, int flags, const void *data, size_t size,
                       const char *unknown)
{
    if (!type_detector_load(detector))
        return NULL;
    if (magic.setflags(detector->cookie, flags) != 0)
        return NULL;
    const char *answer = magic.buffer(detector->cookie, data, size);
    return answer && *answer && strcmp(answer, unknown) != 0 ? answer : NULL;
}

const char *type_detector_mime(struct type_detector *detector, const void *data, size_t size,
                               enum type_effort effort)
{
    const size_t seen = MIN(size, effort == TYPE_QUICKLY ? QUICK_PREFIX : THOROUGH_PREFIX);
    const int tests = effort == TYPE_QUICKLY ? QUICK : THOROUGH;
    return ask(detector, tests | MAGIC_MIME_TYPE, data, seen, "");
}

const char *type_detector_describe(struct type_detector *detector, const void *data, size_t size)
{
    return ask(detector, QUICK, data, MIN(size, QUICK_PREFIX), "data");
}

void type_detector_free(struct type_detector *detector)
{
    if (detector->cookie)
        magic.close(detector->cookie);
    detector->cookie = NULL;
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
