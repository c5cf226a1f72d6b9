/* The headers of a tar's member, as POSIX and GNU tar's manual lay them out. */
#ifndef FOREIGN_WRITE_TAR_RECORDS_H
#define FOREIGN_WRITE_TAR_RECORDS_H

#include "base/batch.h"
#include "io/input.h"

enum tar_format { TAR_FORMAT_PAX, TAR_FORMAT_GNU, TAR_FORMAT_USTAR };

/* What the fields of a header block hold without the extensions of pax or GNU. */
#define USTAR_LARGEST_SIZE 077777777777 /* Also the latest time. */
enum { USTAR_LARGEST_ID = 07777777, USTAR_LONGEST_LINK = 100, USTAR_LONGEST_OWNER = 31 };

bool ustar_holds_path(const harc_entry *entry);

/* Appends all that comes before a member's content, and shows a failure in `out`. The format must
 * hold the entry. Only pax takes a `map` of the stretches between holes, which is empty for a file
 * without any. */
void tar_put_headers(struct buffer *out, enum tar_format format, const harc_entry *entry,
                     const struct buffer *map);

/* Appends the zeros that fill `size` bytes up to a multiple of `unit`. */
void tar_put_padding(struct buffer *out, uint64_t size, size_t unit);

#endif
