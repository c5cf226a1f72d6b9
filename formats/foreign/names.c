/* The names and file endings of the formats that can be written. */
#include "formats/foreign/foreign.h"
#include "text/suggest.h"
#include "text/zip_family.h"

#include <string.h>
#include <strings.h>

enum { SPELLINGS = 4 };

/* Each row is a format's usual name, then its other spellings. All serve as endings too.
 * base/zip_family.h has those of zip. */
static const char *const formats[][SPELLINGS] = {
    {"tar", "pax", "cbt"},
    {"tar.gz", "tgz"},
    {"tar.bz2", "tbz2", "tbz"},
    {"tar.xz", "txz"},
    {"tar.zst", "tzst", "tar.zstd"},
    {"tar.lz4", "tlz4"},
    {"zip"},
    {"7z", "7zip", "cb7"},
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
    return zip_kind_of_name(name) ? "zip" : find(name, has_ending);
}

bool foreign_ending_is_unwritable(const char *name)
{
    /* clang-format off */
    static const char *const endings[] = {
        /* Compressions. */
        "gz", "gzip", "bz2", "bzip2", "xz", "zst", "zstd", "lz4", "z", "taz", "lz", "lzip", "lzma",
        "tlz", "lzo", "tzo", "br",
        /* Archives. */
        "rar", "cbr", "cab", "lha", "lzh", "ar", "arj", "xar", "sit", "sitx", "zpaq", "warc",
        /* Packages. */
        "deb", "udeb", "ddeb", "rpm", "ipk", "msi", "msix", "appx", "crx", "gem", "conda", "usdz",
        /* Images of file systems. */
        "iso", "dmg", "wim", "squashfs", "sqsh", "erofs", "appimage"};
    /* clang-format on */
    bool found = false;
    for (size_t at = 0; at < sizeof endings / sizeof *endings; at++)
        found |= has_ending(name, endings[at]);
    return found && !foreign_format_of_name(name);
}

const char *foreign_format(struct job *job, const char *typed)
{
    const char *format =
        zip_kind_of_ending(typed + (*typed == '.')) ? "zip" : find(typed, is_spelling);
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
