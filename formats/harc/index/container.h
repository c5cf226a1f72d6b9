/* What lies behind the types of read.h. */
#ifndef HARC_CONTAINER_H
#define HARC_CONTAINER_H

#include "formats/harc/index/history.h"
#include "formats/harc/index/index.h"

struct container {
    struct archive archive;
    struct history history;
    struct block_store store; /* For its indexes. A source has its own. */
};

harc_snapshot snapshot_for_caller(const struct snapshot *snapshot);

#endif
