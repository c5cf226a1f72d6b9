/* Stands for crypto.c in a build that was configured without libcrypto: every call fails. */
#include "formats/harc/seal/crypto.h"

#include "config.h"

#if !HAVE_LIBCRYPTO

#pragma GCC diagnostic ignored "-Wunused-parameter"

bool crypto_load(struct job *job, const char *name)
{
    return job_fail(job, HARC_UNSUPPORTED, name,
                    "encryption needs OpenSSL's libcrypto, and this harc was built without it");
}

bool crypto_random(struct job *job, uint8_t *bytes, size_t size)
{
    return crypto_load(job, NULL);
}

bool crypto_hkdf(struct job *job, struct bytes secret, struct bytes salt, const char *info,
                 uint8_t key[KEY_SIZE])
{
    return crypto_load(job, NULL);
}

bool crypto_hmac(struct job *job, const uint8_t key[KEY_SIZE], struct bytes message,
                 uint8_t mac[KEY_SIZE])
{
    return crypto_load(job, NULL);
}

bool crypto_scrypt(struct job *job, const char *passphrase, struct bytes salt, unsigned cost,
                   uint8_t key[KEY_SIZE])
{
    return crypto_load(job, NULL);
}

bool crypto_x25519_public(struct job *job, const uint8_t secret[KEY_SIZE], uint8_t point[KEY_SIZE])
{
    return crypto_load(job, NULL);
}

bool crypto_x25519(struct job *job, const uint8_t secret[KEY_SIZE], const uint8_t point[KEY_SIZE],
                   uint8_t shared[KEY_SIZE])
{
    return crypto_load(job, NULL);
}

bool crypto_encrypt(struct job *job, const struct aead *aead, struct bytes plain, uint8_t *sealed)
{
    return crypto_load(job, NULL);
}

bool crypto_decrypt(struct job *job, const struct aead *aead, struct bytes sealed, uint8_t *plain)
{
    return crypto_load(job, NULL);
}

bool crypto_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    return false;
}

#endif
