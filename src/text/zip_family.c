/* The endings of the kinds of file that are zips. */
#include "text/zip_family.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_ENDING = 8 };

static const struct zip_kind kinds[] = {
    {" zip zipx cbz ", LAYOUT_ARCHIVE, false},
    {" whl egg pyz npz xpi ipa oxt aar ", LAYOUT_PACKAGE, false},
    {" jar war ear apk aab hpi jpi ", LAYOUT_MANIFEST, false},
    {" nupkg snupkg vsix ", LAYOUT_CONTENT_TYPES, false},
    {" docx docm dotx dotm xlsx xlsm xltx xltm pptx pptm potx ppsx vsdx xps oxps 3mf ",
     LAYOUT_CONTENT_TYPES, true},
    {" epub odt ods odp odg odf odb odm ott ots otp otg ora kra idml ", LAYOUT_MIMETYPE, true},
    {" kmz ", LAYOUT_KML, true},
};

const struct zip_kind *zip_kind_of_ending(const char *ending)
{
    if (strlen(ending) > LONGEST_ENDING || strchr(ending, ' '))
        return NULL;
    char word[LONGEST_ENDING + sizeof "  "];
    snprintf(word, sizeof word, " %.*s ", LONGEST_ENDING, ending);
    for (size_t at = 0; at < sizeof kinds / sizeof *kinds; at++)
        if (strcasestr(kinds[at].endings, word))
            return &kinds[at];
    return NULL;
}

const struct zip_kind *zip_kind_of_name(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot ? zip_kind_of_ending(dot + 1) : NULL;
}
