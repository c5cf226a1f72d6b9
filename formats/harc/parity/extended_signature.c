/* Parity covers a version 1 signature as it was before `add` extended it in place. */
#include "formats/harc/parity/extended_signature.h"

#include <string.h>

static const struct signature PLAIN = {VERSION_PLAIN, 0};
static const struct signature EXTENDED = {VERSION_SNAPSHOTS, SIGNATURE_EXTENDED};

static bool is_signature(const uint8_t bytes[SIGNATURE_SIZE], const struct signature *signature)
{
    uint8_t due[SIGNATURE_SIZE];
    signature_pack(signature, due);
    return memcmp(bytes, due, sizeof due) == 0;
}

bool signature_is_extended(const uint8_t bytes[SIGNATURE_SIZE])
{
    return is_signature(bytes, &EXTENDED);
}

void signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    if (is_signature(bytes, &EXTENDED))
        signature_pack(&PLAIN, bytes);
}

void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    if (is_signature(bytes, &PLAIN))
        signature_pack(&EXTENDED, bytes);
}
