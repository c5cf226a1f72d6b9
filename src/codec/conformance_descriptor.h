/* The one check of the conformance suite that calls none of the codec's functions. */
#ifndef CODEC_CONFORMANCE_DESCRIPTOR_H
#define CODEC_CONFORMANCE_DESCRIPTOR_H

#include "codec/conformance_rig.h"

bool conformance_check_descriptor(struct rig *rig);

#endif
