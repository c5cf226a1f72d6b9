/* Reads X25519 keys in the form that age-keygen prints. */
#ifndef HARC_SEAL_KEY_TEXT_H
#define HARC_SEAL_KEY_TEXT_H

#include "formats/harc/seal/crypto.h"

/* Returns NULL or, as words that follow "it", what is wrong. These never quote the text. */
const char *key_parse(const char *text, harc_key_kind kind, uint8_t key[KEY_SIZE]);

#endif
