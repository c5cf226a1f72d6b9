/* The module that calls libcrypto. */
#include "formats/harc/seal/crypto.h"

#include "config.h"

#include <errno.h>
#include <limits.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <string.h>
#include <unistd.h>

enum { SCRYPT_BLOCK_SIZE = 8 };
enum direction { DECRYPT = 0, ENCRYPT = 1 }; /* As EVP_CipherInit_ex2() numbers them. */

/* libcrypto keeps its errors for each thread, where another of its users would find them. */
static bool has_succeeded(int result)
{
    if (result != 1)
        ERR_clear_error();
    return result == 1;
}

static bool fail(struct job *job, const char *primitive)
{
    ERR_clear_error();
    return job_fail(job, HARC_NO_MEMORY, NULL,
                    "libcrypto cannot compute %s: it is out of memory, or set up without it",
                    primitive);
}

/* libcrypto's parameters are not const, though it only reads these. */
static void *unconst(const void *pointer)
{
    return (void *)(uintptr_t)pointer;
}

static bool crypto_random(struct job *job, uint8_t *bytes, size_t size)
{
    if (getentropy(bytes, size) != 0)
        return job_fail_errno(job, errno, NULL, "get random bytes from the system");
    return true;
}

static bool crypto_hkdf(struct job *job, struct bytes secret, struct bytes salt, const char *info,
                        uint8_t key[KEY_SIZE])
{
    char digest[] = "SHA256";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_utf8_string(OSSL_KDF_PARAM_DIGEST, digest, sizeof digest - 1),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_KEY, unconst(secret.data), secret.size),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_SALT, unconst(salt.data), salt.size),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_INFO, unconst(info), strlen(info)), OSSL_PARAM_END};
    EVP_KDF *kdf = EVP_KDF_fetch(NULL, "HKDF", NULL);
    EVP_KDF_CTX *context = kdf ? EVP_KDF_CTX_new(kdf) : NULL;
    EVP_KDF_free(kdf);
    const bool derived = context && EVP_KDF_derive(context, key, KEY_SIZE, parameters) == 1;
    EVP_KDF_CTX_free(context);
    return derived || fail(job, "HKDF");
}

static bool crypto_hmac(struct job *job, const uint8_t key[KEY_SIZE], struct bytes message,
                        uint8_t mac[KEY_SIZE])
{
    if (!EVP_Q_mac(NULL, "HMAC", NULL, "SHA256", NULL, key, KEY_SIZE, message.data, message.size,
                   mac, KEY_SIZE, NULL))
        return fail(job, "HMAC");
    return true;
}

static bool crypto_scrypt(struct job *job, const char *passphrase, struct bytes salt, unsigned cost,
                          uint8_t key[KEY_SIZE])
{
    /* The caller bounds the cost, so libcrypto's own bound on memory is lifted. */
    if (EVP_PBE_scrypt(passphrase, strlen(passphrase), salt.data, salt.size, (uint64_t)1 << cost,
                       SCRYPT_BLOCK_SIZE, 1, SIZE_MAX, key, KEY_SIZE) != 1)
        return fail(job, "scrypt");
    return true;
}

static bool crypto_x25519_public(struct job *job, const uint8_t secret[KEY_SIZE],
                                 uint8_t point[KEY_SIZE])
{
    size_t size = KEY_SIZE;
    EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, NULL, secret, KEY_SIZE);
    const bool computed = key && EVP_PKEY_get_raw_public_key(key, point, &size) == 1;
    EVP_PKEY_free(key);
    return computed || fail(job, "X25519");
}

static bool crypto_x25519(struct job *job, const uint8_t secret[KEY_SIZE],
                          const uint8_t point[KEY_SIZE], uint8_t shared[KEY_SIZE])
{
    size_t size = KEY_SIZE;
    EVP_PKEY *own = EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, NULL, secret, KEY_SIZE);
    EVP_PKEY *peer = EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, NULL, point, KEY_SIZE);
    EVP_PKEY_CTX *context = own && peer ? EVP_PKEY_CTX_new(own, NULL) : NULL;
    bool agreed = false;
    if (!context || EVP_PKEY_derive_init(context) != 1 ||
        EVP_PKEY_derive_set_peer(context, peer) != 1)
        fail(job, "X25519");
    else /* libcrypto refuses a result of all zeros. */
        agreed = has_succeeded(EVP_PKEY_derive(context, shared, &size));
    EVP_PKEY_CTX_free(context);
    EVP_PKEY_free(peer);
    EVP_PKEY_free(own);
    return agreed;
}

/* Passes the message through the cipher, and leaves the tag to the caller. */
static bool run_cipher(EVP_CIPHER_CTX *context, enum direction direction, const struct aead *aead,
                       struct bytes in, uint8_t *out)
{
    int written;
    if (!context || in.size > INT_MAX ||
        EVP_CipherInit_ex2(context, EVP_chacha20_poly1305(), aead->key, aead->nonce, (int)direction,
                           NULL) != 1)
        return false;
    if (aead->associated.size > 0 &&
        EVP_CipherUpdate(context, NULL, &written, aead->associated.data,
                         (int)aead->associated.size) != 1)
        return false;
    return in.size == 0 || EVP_CipherUpdate(context, out, &written, in.data, (int)in.size) == 1;
}

static bool crypto_encrypt(struct job *job, const struct aead *aead, struct bytes plain,
                           uint8_t *sealed)
{
    int written;
    uint8_t *tag = sealed + plain.size;
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    const bool done = run_cipher(context, ENCRYPT, aead, plain, sealed) &&
                      EVP_CipherFinal_ex(context, tag, &written) == 1 &&
                      EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, tag) == 1;
    EVP_CIPHER_CTX_free(context);
    return done || fail(job, "ChaCha20-Poly1305");
}

static bool crypto_decrypt(struct job *job, const struct aead *aead, struct bytes sealed,
                           uint8_t *plain)
{
    if (sealed.size < TAG_SIZE)
        return false;
    const struct bytes text = {sealed.data, sealed.size - TAG_SIZE};
    uint8_t tag[TAG_SIZE];
    memcpy(tag, text.data + text.size, TAG_SIZE);
    int written;
    bool authentic = false;
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    if (!run_cipher(context, DECRYPT, aead, text, plain) ||
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, tag) != 1)
        fail(job, "ChaCha20-Poly1305");
    else
        authentic = has_succeeded(EVP_CipherFinal_ex(context, plain + text.size, &written));
    EVP_CIPHER_CTX_free(context);
    if (!authentic)
        explicit_bzero(plain, text.size);
    return authentic;
}

static bool crypto_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    return CRYPTO_memcmp(a, b, size) == 0;
}

const void *harc_crypto_entry(void)
{
    static const struct crypto module = {
        PACKAGE_VERSION,      crypto_random, crypto_hkdf,    crypto_hmac,    crypto_scrypt,
        crypto_x25519_public, crypto_x25519, crypto_encrypt, crypto_decrypt, crypto_equal};
    return &module;
}
