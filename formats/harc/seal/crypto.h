/* The cryptographic primitives. They live in a module, since libcrypto is slow to load. */
#ifndef HARC_SEAL_CRYPTO_H
#define HARC_SEAL_CRYPTO_H

#include "base/bytes.h"
#include "base/job.h"

enum { KEY_SIZE = 32, NONCE_SIZE = 12, TAG_SIZE = 16, SALT_SIZE = 16 };

/* What ChaCha20-Poly1305 needs besides the message. */
struct aead {
    uint8_t key[KEY_SIZE];
    uint8_t nonce[NONCE_SIZE];
    struct bytes associated;
};

/* Any thread may call these. Each fails the job if libcrypto cannot do its part. */
struct crypto {
    const char *version;

    bool (*random)(struct job *job, uint8_t *bytes, size_t size);

    /* HKDF and HMAC, both with SHA-256. */
    bool (*hkdf)(struct job *job, struct bytes secret, struct bytes salt, const char *info,
                 uint8_t key[KEY_SIZE]);
    bool (*hmac)(struct job *job, const uint8_t key[KEY_SIZE], struct bytes message,
                 uint8_t mac[KEY_SIZE]);

    /* With N = 2^cost, r = 8 and p = 1. It takes 2^cost KiB of memory. */
    bool (*scrypt)(struct job *job, const char *passphrase, struct bytes salt, unsigned cost,
                   uint8_t key[KEY_SIZE]);

    bool (*x25519_public)(struct job *job, const uint8_t secret[KEY_SIZE], uint8_t point[KEY_SIZE]);

    /* Also false, with the job unharmed, for a point of low order, which gives a secret of zeros.
     */
    bool (*x25519)(struct job *job, const uint8_t secret[KEY_SIZE], const uint8_t point[KEY_SIZE],
                   uint8_t shared[KEY_SIZE]);

    /* Writes the ciphertext and then the tag. `sealed` may be `plain.data`. */
    bool (*encrypt)(struct job *job, const struct aead *aead, struct bytes plain, uint8_t *sealed);

    /* The reverse, likewise. Also false, with the job unharmed and `plain` zeroed, if the tag is
     * wrong.
     */
    bool (*decrypt)(struct job *job, const struct aead *aead, struct bytes sealed, uint8_t *plain);

    /* Its time does not depend on where the two differ. */
    bool (*equal)(const uint8_t *a, const uint8_t *b, size_t size);
};

/* Gives a struct crypto. */
HARC_API const void *harc_crypto_entry(void);

/* seal.c loads it before it makes a seal. */
extern const struct crypto *_Atomic crypto;

#endif
