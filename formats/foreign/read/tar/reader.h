/* What libarchive lets pass in a tar: a missing end marker, zeros in place of a header, which it
 * would take for the end, and the sign of a time's fraction. Each check follows a call for a
 * header, during which the feed watched the place where that header was due. */
#ifndef FOREIGN_READ_TAR_READER_H
#define FOREIGN_READ_TAR_READER_H

#include "formats/foreign/read/handle.h"

/* Checks what came before the header, and mends its time. */
void tar_check_header(struct handle *handle, struct archive_entry *header, bool after_damage);

/* Whether an end marker, and nothing else, was there. The feed must be drained. */
bool tar_ended_well(const struct handle *handle);

/* Whether an end marker was there, whatever follows it. */
bool tar_met_end_marker(const struct handle *handle);

#endif
