/* Turns what a zip says of a member into an entry. Where that is incomplete or wrong, it follows
 * what 7-Zip and unzip agree on, and else whichever of them loses less. */
#ifndef FOREIGN_READ_ZIP_ENTRY_H
#define FOREIGN_READ_ZIP_ENTRY_H

#include "formats/foreign/read/common/reader.h"
#include "formats/foreign/read/zip/record.h"

/* The member's path, in the reader's arena. NULL if it starts with a NUL, or memory runs out. */
const char *zip_name(struct reader *reader, const struct zip_record *record);

/* Fills in the reader's member, but for a symlink's target. `own_fields` are those of the member's
 * own header, where `record` is from the directory. */
void zip_describe(struct reader *reader, const char *path, const struct zip_record *record,
                  struct bytes own_fields);

/* Whether the member's own header may have a time or an owner that the record lacks. */
bool zip_needs_own_fields(const struct zip_record *record);

/* Whether the record has a time that the member's own header is likely to lack. */
bool zip_has_exact_time(const struct zip_record *record);

#endif
