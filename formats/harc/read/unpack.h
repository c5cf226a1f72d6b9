/* Fetches, checks and decodes a group's content: all of reading that can run in parallel. */
#ifndef HARC_UNPACK_H
#define HARC_UNPACK_H

#include "formats/harc/read/locate.h"

struct unpacker {
    struct reading *reading;
    atomic_bool *told; /* Of a codec that is missing. */
    struct coders coders;
    struct buffer bytes;
};

/* Loses each wanted item that it cannot give whole. */
void unpack_group(struct unpacker *unpacker, struct batch *batch, const struct located *located);

#endif
