/* What lies behind the types of read.h. */
#ifndef HARC_CONTAINER_H
#define HARC_CONTAINER_H

#include "formats/harc/read/unpack.h"

struct container {
    struct archive archive;
    struct history history;
    struct block_store store; /* For its indexes. A source has its own. */
};

struct container_check {
    enum check_scope scope;
    struct checked_pieces pieces;
    struct table whole_frames;
};

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot);

#endif
