/* Parity covers a signature as it was before `add` extended it in place. */
#include "formats/harc/parity/extended_signature.h"

bool signature_is_extended(const uint8_t bytes[SIGNATURE_SIZE])
{
    struct signature signature;
    return signature_parse(&signature, bytes) && (signature.features & SIGNATURE_EXTENDED);
}

void signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    struct signature signature;
    if (!signature_parse(&signature, bytes) || !(signature.features & SIGNATURE_EXTENDED))
        return;
    signature.features -= SIGNATURE_EXTENDED;
    if (!(signature.features & SIGNATURE_STREAMED))
        signature.version = VERSION_PLAIN;
    signature_pack(&signature, bytes);
}

void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    struct signature signature;
    if (!signature_parse(&signature, bytes) || !signature_is_streamed(&signature))
        return;
    signature = signature_extended(&signature);
    signature_pack(&signature, bytes);
}
