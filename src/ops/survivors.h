/* Passes on the entries of a damaged archive that are whole, and no piece of any other. */
#ifndef OPS_SURVIVORS_H
#define OPS_SURVIVORS_H

#include "ops/reader.h"

void transfer_survivors(harc_reader *reader, struct flow flow);

#endif
