/* Sizes and offsets that have wrapped at 4 GiB, because the writer did not use zip64. macOS's
 * Finder has long written such zips. */
#ifndef FOREIGN_READ_ZIP_WRAPPED_H
#define FOREIGN_READ_ZIP_WRAPPED_H

#include "formats/foreign/read/zip/record.h"

/* Restores the offsets and stored sizes of the records, which are in the directory's order, by
 * finding each member's header. False if one is not found. */
bool zip_unwrap_offsets(struct zip_record *records, size_t count, struct input *input,
                        struct job *job, uint64_t directory_start);

/* Whether the member's data is large enough to hold 4 GiB more than its record says. */
bool zip_size_can_have_wrapped(const struct zip_record *record);

/* Whether that is likely enough not to trust the size. It may read the start of the data, which is
 * at `data_at`. A listing must decode a doubtful member to learn its size, so unless it
 * `will_be_decoded` anyway, stronger evidence is needed. */
bool zip_size_is_doubtful(const struct zip_record *record, const struct input *input,
                          struct job *job, uint64_t data_at, bool will_be_decoded);

#endif
