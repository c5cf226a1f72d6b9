/* Finds a 7z or a rar that follows other bytes, as in a self-extracting program. */
#ifndef FOREIGN_READ_EMBEDDED_H
#define FOREIGN_READ_EMBEDDED_H

#include "formats/foreign/read/detect.h"

/* Searches a seekable input up to `limit`. Returns FAMILY_7Z or FAMILY_RAR and sets *start, or else
 * returns FAMILY_UNKNOWN. */
enum family find_embedded(struct input *input, struct job *job, uint64_t limit, uint64_t *start);

#endif
