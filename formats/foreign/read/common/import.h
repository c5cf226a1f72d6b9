/* Turns libarchive's entries into harc's. */
#ifndef FOREIGN_READ_IMPORT_H
#define FOREIGN_READ_IMPORT_H

#include "formats/foreign/read/common/reader.h"

#include <archive_entry.h>

/* Fills in the reader's member, except for xattrs and ACLs. Without `may_be_link`, a hard link
 * comes as a file of its own. */
void import_entry(struct reader *reader, struct archive_entry *header, bool may_be_link);

/* Makes the member a file of that size, whatever its header called it. */
void import_as_file(struct reader *reader, uint64_t size);

/* Converts the member's path and link from the user's charset, if one was given. A name that is
 * `stated_as_utf8`, and is valid so, stays. */
void import_convert_names(struct reader *reader, bool stated_as_utf8);

/* An owner's id, or nobody's if it does not fit. */
uint32_t import_id(int64_t id);

#endif
