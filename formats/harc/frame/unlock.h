/* Finds the key of an encrypted archive, and opens it. */
#ifndef HARC_UNLOCK_H
#define HARC_UNLOCK_H

#include "formats/harc/frame/find_trailer.h"

/* Sets `archive->seal` if the archive is encrypted. False if the job failed. */
bool archive_unlock(struct frame_reader *reader, const struct ending *ending);

#endif
