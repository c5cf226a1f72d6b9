/* How a group of version 1 names its blocks, and the bytes of its pieces. */
#ifndef HARC_V1_BLOCKS_H
#define HARC_V1_BLOCKS_H

#include "formats/harc/fields/group.h"

extern const struct older_layout V1_LAYOUT;

#endif
