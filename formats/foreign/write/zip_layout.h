/* What the readers of each kind of zip need of its members. */
#ifndef FOREIGN_WRITE_ZIP_LAYOUT_H
#define FOREIGN_WRITE_ZIP_LAYOUT_H

#include "text/zip_family.h"

/* Members come in the order of their ranks. All that need no place have the last. */
enum zip_rank { RANK_FIRST, RANK_SECOND, RANK_THIRD, RANK_LAST };

/* A folder's name ends in a slash. */
enum zip_rank layout_rank(enum zip_layout layout, const char *name);
bool layout_has_ranks(enum zip_layout layout);

/* Whether readers take the content from the zip's bytes, without decoding. */
bool layout_stores(enum zip_layout layout, const char *name);

/* Whether they look for it at a fixed offset, so that its header may have no extra fields. */
bool layout_fixes_offset(enum zip_layout layout, const char *name);

/* Whether they have no use for the entry, and some refuse it. */
bool layout_omits(enum zip_layout layout, const char *path);

#endif
