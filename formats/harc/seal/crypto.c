/* Loads libcrypto, and calls its primitives. */
#include "formats/harc/seal/crypto.h"

#include "codec/module.h"
#include "config.h"

#if HAVE_LIBCRYPTO

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define LIBRARY_NAME "libcrypto.so." OPENSSL_MSTR(OPENSSL_SHLIB_VERSION)

/* clang-format off */
#define EACH_FUNCTION(DO) \
    DO(CRYPTO_memcmp) DO(ERR_clear_error) DO(EVP_Q_mac) DO(EVP_PBE_scrypt) \
    DO(EVP_CIPHER_fetch) DO(EVP_CIPHER_CTX_new) DO(EVP_CIPHER_CTX_free) DO(EVP_CIPHER_CTX_ctrl) \
    DO(EVP_CipherInit_ex2) DO(EVP_CipherUpdate) DO(EVP_CipherFinal_ex) \
    DO(EVP_KDF_fetch) DO(EVP_KDF_CTX_new) DO(EVP_KDF_CTX_free) DO(EVP_KDF_derive) \
    DO(EVP_PKEY_new_raw_private_key) DO(EVP_PKEY_new_raw_public_key) \
    DO(EVP_PKEY_get_raw_public_key) DO(EVP_PKEY_free) DO(EVP_PKEY_CTX_new) DO(EVP_PKEY_CTX_free) \
    DO(EVP_PKEY_derive_init) DO(EVP_PKEY_derive_set_peer) DO(EVP_PKEY_derive)
/* clang-format on */

enum { SCRYPT_BLOCK_SIZE = 8 };
enum direction { DECRYPT = 0, ENCRYPT = 1 }; /* As EVP_CipherInit_ex2() numbers them. */

/* It is filled once and stays for the life of the process, as libcrypto itself does. */
static struct {
#define DECLARE(function) __typeof__(function) *(function);
    EACH_FUNCTION(DECLARE)
    EVP_CIPHER *cipher;
    EVP_KDF *hkdf;
    char problem[WHY_SIZE]; /* Empty if all was loaded. */
} lib;

static void find(void *handle, const char *name, void *function)
{
    void *address = dlsym(handle, name);
    memcpy(function, &address, sizeof address);
    if (!address)
        snprintf(lib.problem, sizeof lib.problem, "lacks the function %s", name);
}

static void load(void)
{
    void *handle;
    if (!module_load(LIBRARY_NAME, "OPENSSL_init_crypto", &handle, lib.problem))
        return;
#define FIND(function) find(handle, #function, &lib.function);
    EACH_FUNCTION(FIND)
    if (*lib.problem)
        return;
    lib.cipher = lib.EVP_CIPHER_fetch(NULL, "ChaCha20-Poly1305", NULL);
    lib.hkdf = lib.EVP_KDF_fetch(NULL, "HKDF", NULL);
    if (!lib.cipher || !lib.hkdf)
        snprintf(lib.problem, sizeof lib.problem, "is set up without ChaCha20-Poly1305 or HKDF");
}

bool crypto_load(struct job *job, const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (*lib.problem)
        return job_fail(job, HARC_UNSUPPORTED, name,
                        "encryption needs OpenSSL's " LIBRARY_NAME ", which %s", lib.problem);
    return true;
}

/* libcrypto keeps its errors for each thread, where another of its users would find them. */
static bool has_succeeded(int result)
{
    if (result != 1)
        lib.ERR_clear_error();
    return result == 1;
}

static bool fail(struct job *job, const char *primitive)
{
    lib.ERR_clear_error();
    return job_fail(job, HARC_NO_MEMORY, NULL,
                    "libcrypto cannot compute %s: it is out of memory, or set up without it",
                    primitive);
}

/* libcrypto's parameters are not const, though it only reads these. */
static void *unconst(const void *pointer)
{
    return (void *)(uintptr_t)pointer;
}

bool crypto_random(struct job *job, uint8_t *bytes, size_t size)
{
    if (getentropy(bytes, size) != 0)
        return job_fail_errno(job, errno, NULL, "get random bytes from the system");
    return true;
}

bool crypto_hkdf(struct job *job, struct bytes secret, struct bytes salt, const char *info,
                 uint8_t key[KEY_SIZE])
{
    char digest[] = "SHA256";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_utf8_string(OSSL_KDF_PARAM_DIGEST, digest, sizeof digest - 1),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_KEY, unconst(secret.data), secret.size),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_SALT, unconst(salt.data), salt.size),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_INFO, unconst(info), strlen(info)), OSSL_PARAM_END};
    EVP_KDF_CTX *context = lib.EVP_KDF_CTX_new(lib.hkdf);
    const bool derived = context && lib.EVP_KDF_derive(context, key, KEY_SIZE, parameters) == 1;
    lib.EVP_KDF_CTX_free(context);
    return derived || fail(job, "HKDF");
}

bool crypto_hmac(struct job *job, const uint8_t key[KEY_SIZE], struct bytes message,
                 uint8_t mac[KEY_SIZE])
{
    if (!lib.EVP_Q_mac(NULL, "HMAC", NULL, "SHA256", NULL, key, KEY_SIZE, message.data,
                       message.size, mac, KEY_SIZE, NULL))
        return fail(job, "HMAC");
    return true;
}

bool crypto_scrypt(struct job *job, const char *passphrase, struct bytes salt, unsigned cost,
                   uint8_t key[KEY_SIZE])
{
    /* The caller bounds the cost, so libcrypto's own bound on memory is lifted. */
    if (lib.EVP_PBE_scrypt(passphrase, strlen(passphrase), salt.data, salt.size,
                           (uint64_t)1 << cost, SCRYPT_BLOCK_SIZE, 1, SIZE_MAX, key, KEY_SIZE) != 1)
        return fail(job, "scrypt");
    return true;
}

bool crypto_x25519_public(struct job *job, const uint8_t secret[KEY_SIZE], uint8_t point[KEY_SIZE])
{
    size_t size = KEY_SIZE;
    EVP_PKEY *key = lib.EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, NULL, secret, KEY_SIZE);
    const bool computed = key && lib.EVP_PKEY_get_raw_public_key(key, point, &size) == 1;
    lib.EVP_PKEY_free(key);
    return computed || fail(job, "X25519");
}

bool crypto_x25519(struct job *job, const uint8_t secret[KEY_SIZE], const uint8_t point[KEY_SIZE],
                   uint8_t shared[KEY_SIZE])
{
    size_t size = KEY_SIZE;
    EVP_PKEY *own = lib.EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, NULL, secret, KEY_SIZE);
    EVP_PKEY *peer = lib.EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, NULL, point, KEY_SIZE);
    EVP_PKEY_CTX *context = own && peer ? lib.EVP_PKEY_CTX_new(own, NULL) : NULL;
    bool agreed = false;
    if (!context || lib.EVP_PKEY_derive_init(context) != 1 ||
        lib.EVP_PKEY_derive_set_peer(context, peer) != 1)
        fail(job, "X25519");
    else /* libcrypto refuses a result of all zeros. */
        agreed = has_succeeded(lib.EVP_PKEY_derive(context, shared, &size));
    lib.EVP_PKEY_CTX_free(context);
    lib.EVP_PKEY_free(peer);
    lib.EVP_PKEY_free(own);
    return agreed;
}

/* Passes the message through the cipher, and leaves the tag to the caller. */
static bool run_cipher(EVP_CIPHER_CTX *context, enum direction direction, const struct aead *aead,
                       struct bytes in, uint8_t *out)
{
    int written;
    if (!context || in.size > INT_MAX ||
        lib.EVP_CipherInit_ex2(context, lib.cipher, aead->key, aead->nonce, (int)direction, NULL) !=
            1)
        return false;
    if (aead->associated.size > 0 &&
        lib.EVP_CipherUpdate(context, NULL, &written, aead->associated.data,
                             (int)aead->associated.size) != 1)
        return false;
    return in.size == 0 || lib.EVP_CipherUpdate(context, out, &written, in.data, (int)in.size) == 1;
}

bool crypto_encrypt(struct job *job, const struct aead *aead, struct bytes plain, uint8_t *sealed)
{
    int written;
    uint8_t *tag = sealed + plain.size;
    EVP_CIPHER_CTX *context = lib.EVP_CIPHER_CTX_new();
    const bool done = run_cipher(context, ENCRYPT, aead, plain, sealed) &&
                      lib.EVP_CipherFinal_ex(context, tag, &written) == 1 &&
                      lib.EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, TAG_SIZE, tag) == 1;
    lib.EVP_CIPHER_CTX_free(context);
    return done || fail(job, "ChaCha20-Poly1305");
}

bool crypto_decrypt(struct job *job, const struct aead *aead, struct bytes sealed, uint8_t *plain)
{
    if (sealed.size < TAG_SIZE)
        return false;
    const struct bytes text = {sealed.data, sealed.size - TAG_SIZE};
    uint8_t tag[TAG_SIZE];
    memcpy(tag, text.data + text.size, TAG_SIZE);
    int written;
    bool authentic = false;
    EVP_CIPHER_CTX *context = lib.EVP_CIPHER_CTX_new();
    if (!run_cipher(context, DECRYPT, aead, text, plain) ||
        lib.EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, TAG_SIZE, tag) != 1)
        fail(job, "ChaCha20-Poly1305");
    else
        authentic = has_succeeded(lib.EVP_CipherFinal_ex(context, plain + text.size, &written));
    lib.EVP_CIPHER_CTX_free(context);
    if (!authentic)
        explicit_bzero(plain, text.size);
    return authentic;
}

bool crypto_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    return lib.CRYPTO_memcmp(a, b, size) == 0;
}

#endif
