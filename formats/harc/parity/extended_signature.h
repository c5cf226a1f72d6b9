/* Parity covers a signature as it was before `add` extended it in place. */
#ifndef HARC_PARITY_EXTENDED_SIGNATURE_H
#define HARC_PARITY_EXTENDED_SIGNATURE_H

#include "formats/harc/fields/frame.h"

bool signature_is_extended(const uint8_t bytes[SIGNATURE_SIZE]);

/* These turn the one signature into the other, and leave any other bytes alone. */
void signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE]);
void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE]);

#endif
