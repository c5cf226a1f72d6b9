/* The names and file endings of the formats that can be written. */
#include "base/suggest.h"
#include "formats/foreign/foreign.h"

#include <string.h>
#include <strings.h>

enum { SPELLINGS = 4 };

/* Each row is a format's usual name, then its other spellings. All serve as endings too. */
static const char *const formats[][SPELLINGS] = {
    {"tar", "pax"},
    {"tar.gz", "tgz"},
    {"tar.bz2", "tbz2", "tbz"},
    {"tar.xz", "txz"},
    {"tar.zst", "tzst", "tar.zstd"},
    {"tar.lz4", "tlz4"},
    {"zip", "jar", "cbz"},
    {"7z", "7zip"},
    {"cpio"},
};

enum { FORMATS = sizeof formats / sizeof *formats };

static bool has_ending(const char *name, const char *ending)
{
    const size_t length = strlen(name);
    const size_t tail = strlen(ending);
    return length > tail && name[length - tail - 1] == '.' &&
           strcasecmp(name + length - tail, ending) == 0;
}

static bool is_spelling(const char *typed, const char *spelling)
{
    return strcasecmp(typed + (*typed == '.'), spelling) == 0;
}

static const char *find(const char *text, bool (*matches)(const char *, const char *))
{
    for (size_t row = 0; row < FORMATS; row++)
        for (size_t at = 0; at < SPELLINGS && formats[row][at]; at++)
            if (matches(text, formats[row][at]))
                return formats[row][0];
    return NULL;
}

const char *foreign_format_of_name(const char *name)
{
    return find(name, has_ending);
}

bool foreign_ending_is_unwritable(const char *name)
{
    static const char *const endings[] = {"gz",  "bz2", "xz",   "zst", "lz4", "z",
                                          "taz", "lz",  "lzma", "tlz", "rar", "iso",
                                          "cab", "lha", "lzh",  "deb", "rpm"};
    bool found = false;
    for (size_t at = 0; at < sizeof endings / sizeof *endings; at++)
        found |= has_ending(name, endings[at]);
    return found && !foreign_format_of_name(name);
}

const char *foreign_format(struct job *job, const char *typed)
{
    const char *format = find(typed, is_spelling);
    if (format)
        return format;
    struct suggestion suggestion = {.typed = typed};
    suggestion_add(&suggestion, "harc");
    for (size_t row = 0; row < FORMATS; row++)
        suggestion_add(&suggestion, formats[row][0]);
    job_report_failure(job, HARC_INVALID, NULL,
                       "cannot write the format '%s'%s; the formats are %s", typed, suggestion.hint,
                       suggestion.names);
    return NULL;
}
