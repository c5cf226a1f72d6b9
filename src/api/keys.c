/* Lets a program check a key before it starts a job. */
#include "formats/harc/seal/key_text.h"

#include <string.h>

const char *harc_key_flaw(const char *text, harc_key_kind kind)
{
    uint8_t key[KEY_SIZE];
    const char *flaw = key_parse(text ? text : "", kind, key);
    explicit_bzero(key, sizeof key);
    return flaw;
}
