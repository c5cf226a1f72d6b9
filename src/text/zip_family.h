/* The kinds of file that are zips, known by their endings. */
#ifndef TEXT_ZIP_FAMILY_H
#define TEXT_ZIP_FAMILY_H

#include <stdbool.h>

/* What its readers expect at its start. */
enum zip_layout {
    LAYOUT_ARCHIVE,       /* Nothing, and they take any member. */
    LAYOUT_PACKAGE,       /* Nothing. */
    LAYOUT_MANIFEST,      /* Java's: META-INF/MANIFEST.MF, and then the signatures. */
    LAYOUT_MIMETYPE,      /* EPUB's and OpenDocument's: `mimetype`, stored. */
    LAYOUT_CONTENT_TYPES, /* Open Packaging's: [Content_Types].xml. */
    LAYOUT_KML            /* doc.kml. */
};

struct zip_kind {
    const char *endings; /* Each stands between spaces. */
    enum zip_layout layout;
    bool is_document; /* People keep such files, where a build makes the others anew. */
};

/* The kind that a file name's ending, or an ending alone, stands for. NULL if there is none. */
const struct zip_kind *zip_kind_of_name(const char *name);
const struct zip_kind *zip_kind_of_ending(const char *ending);

#endif
