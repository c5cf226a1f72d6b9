/* Parity covers a version 1 signature as it was before `add` extended it in place. */
#ifndef HARC_PARITY_EXTENDED_SIGNATURE_H
#define HARC_PARITY_EXTENDED_SIGNATURE_H

#include "formats/harc/frame.h"

void signature_pack_as(uint8_t bytes[SIGNATURE_SIZE], uint32_t version, uint32_t features);

/* Whether the bytes are a signature of any version that passes its hash. */
bool signature_is_whole(const uint8_t bytes[SIGNATURE_SIZE]);

bool signature_is_extended(const uint8_t bytes[SIGNATURE_SIZE]);

/* These turn the one signature into the other, and leave any other bytes alone. */
void signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE]);
void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE]);

#endif
