/* The files by which a folder asks that its contents be left out of an archive. */
#ifndef DISK_MARKERS_H
#define DISK_MARKERS_H

#include "disk/listing.h"

struct markers {
    const char *const *names;
    size_t count;
    bool has_cache_tag; /* A CACHEDIR.TAG with the standard's signature is one too. */
};

/* If the listing holds markers, this takes all other names out of it and returns true. `folder` has
 * entered the folder that was listed. */
bool markers_thin_listing(const struct markers *markers, const struct dir_handle *folder,
                          struct listing *listing);

#endif
