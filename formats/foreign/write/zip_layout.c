/* The rules of the JAR, EPUB, OpenDocument, Open Packaging and KMZ specifications, and Android's.
 */
#include "formats/foreign/write/zip_layout.h"

#include <fnmatch.h>
#include <string.h>

static const struct {
    enum zip_layout layout;
    enum zip_rank rank;
    const char *glob;
} leaders[] = {
    /* JarInputStream checks signatures only if they follow the manifest at once. */
    {LAYOUT_MANIFEST, RANK_FIRST, "META-INF/"},
    {LAYOUT_MANIFEST, RANK_SECOND, "META-INF/MANIFEST.MF"},
    {LAYOUT_MANIFEST, RANK_THIRD, "META-INF/*.SF"},
    {LAYOUT_MANIFEST, RANK_THIRD, "META-INF/*.[DR]SA"},
    {LAYOUT_MANIFEST, RANK_THIRD, "META-INF/*.EC"},
    {LAYOUT_MANIFEST, RANK_THIRD, "META-INF/SIG-*"},
    {LAYOUT_MIMETYPE, RANK_FIRST, "mimetype"},
    {LAYOUT_CONTENT_TYPES, RANK_FIRST, "\\[Content_Types].xml"},
    {LAYOUT_CONTENT_TYPES, RANK_SECOND, "_rels/.rels"},
    {LAYOUT_KML, RANK_FIRST, "doc.kml"},
};

enum zip_rank layout_rank(enum zip_layout layout, const char *name)
{
    const int flags = FNM_PATHNAME | (layout == LAYOUT_MIMETYPE ? 0 : FNM_CASEFOLD);
    for (size_t at = 0; at < sizeof leaders / sizeof *leaders; at++)
        if (leaders[at].layout == layout && fnmatch(leaders[at].glob, name, flags) == 0)
            return leaders[at].rank;
    return RANK_LAST;
}

bool layout_has_ranks(enum zip_layout layout)
{
    return layout != LAYOUT_ARCHIVE && layout != LAYOUT_PACKAGE;
}

bool layout_stores(enum zip_layout layout, const char *name)
{
    return layout_fixes_offset(layout, name) ||
           (layout == LAYOUT_MANIFEST && strcmp(name, "resources.arsc") == 0);
}

bool layout_fixes_offset(enum zip_layout layout, const char *name)
{
    return layout == LAYOUT_MIMETYPE && strcmp(name, "mimetype") == 0;
}

bool layout_omits(enum zip_layout layout, const char *path)
{
    return layout != LAYOUT_ARCHIVE && strcmp(path, ".") == 0;
}
