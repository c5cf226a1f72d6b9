/* Parity covers a version 1 signature as it was before `add` extended it in place. */
#include "formats/harc/parity/extended_signature.h"

#include "base/hash.h"
#include "formats/harc/wire.h"

#include <string.h>

void signature_pack_as(uint8_t bytes[SIGNATURE_SIZE], uint32_t version, uint32_t features)
{
    memcpy(bytes, "\x89HRC\r\n\x1a\n", 8);
    store_le(bytes + 8, version, 4);
    store_le(bytes + 12, features, 4);
    store_le(bytes + 16, hash_bytes(bytes, 16), 8);
}

static bool is_signature(const uint8_t bytes[SIGNATURE_SIZE], uint32_t version, uint32_t features)
{
    uint8_t due[SIGNATURE_SIZE];
    signature_pack_as(due, version, features);
    return memcmp(bytes, due, sizeof due) == 0;
}

bool signature_is_whole(const uint8_t bytes[SIGNATURE_SIZE])
{
    return is_signature(bytes, (uint32_t)load_le(bytes + 8, 4), (uint32_t)load_le(bytes + 12, 4));
}

bool signature_is_extended(const uint8_t bytes[SIGNATURE_SIZE])
{
    return is_signature(bytes, 2, 1);
}

void signature_undo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    if (signature_is_extended(bytes))
        signature_pack_as(bytes, 1, 0);
}

void signature_redo_extension(uint8_t bytes[SIGNATURE_SIZE])
{
    if (is_signature(bytes, 1, 0))
        signature_pack_as(bytes, 2, 1);
}
