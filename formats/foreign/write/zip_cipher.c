/* WinZip's "AES Encryption Information" on libcrypto's PBKDF2, AES and HMAC. Its counter is
 * little-endian, which libcrypto's counter mode is not, so the counters are encrypted as blocks. */
#include "formats/foreign/write/zip_cipher.h"

#include <endian.h>
#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_PASSPHRASE = 99 /* 7-Zip takes no longer one for a zip. */ };

static bool fail(struct job *job)
{
    return job_fail(job, HARC_NO_MEMORY, NULL,
                    "libcrypto cannot encrypt a zip: it is out of memory, or set up without AES, "
                    "HMAC-SHA1 or PBKDF2");
}

bool zip_passphrase_ask(struct buffer *copy, struct job *job, const char *name,
                        const harc_write_options *options)
{
    const char *passphrase = options->passphrase(options->passphrase_context);
    if (!passphrase || !*passphrase)
        return job_fail(job, HARC_INVALID, name, "cannot be encrypted without a passphrase");
    if (strlen(passphrase) > LONGEST_PASSPHRASE)
        return job_fail(job, HARC_INVALID, name,
                        "a zip's passphrase may have %d bytes at most, or 7-Zip cannot open it",
                        LONGEST_PASSPHRASE);
    return buffer_set_text(copy, passphrase, strlen(passphrase)) || job_no_memory(job);
}

enum { ITERATIONS = 1000, AES_BLOCK = 16, STREAM_BLOCKS = 256, SHA1_SIZE = 20 };

struct zip_cipher {
    struct job *job;
    EVP_CIPHER_CTX *aes;
    EVP_MAC_CTX *hmac;
    uint64_t counter;
    uint8_t stream[STREAM_BLOCKS * AES_BLOCK];
    size_t stream_left; /* At its end, not yet used. */
};

bool zip_keys_derive(struct job *job, const char *passphrase, const uint8_t *salt,
                     struct zip_keys *keys)
{
    if (salt)
        memcpy(keys->preamble.salt, salt, ZIP_SALT_SIZE);
    else if (getentropy(keys->preamble.salt, ZIP_SALT_SIZE) != 0)
        return job_fail_errno(job, errno, NULL, "get random bytes from the system");
    uint8_t derived[2 * ZIP_KEY_SIZE + ZIP_VERIFIER_SIZE];
    if (!PKCS5_PBKDF2_HMAC_SHA1(passphrase, (int)strlen(passphrase), keys->preamble.salt,
                                ZIP_SALT_SIZE, ITERATIONS, sizeof derived, derived))
        return fail(job);
    memcpy(keys->cipher_key, derived, ZIP_KEY_SIZE);
    memcpy(keys->tag_key, derived + ZIP_KEY_SIZE, ZIP_KEY_SIZE);
    memcpy(keys->preamble.verifier, derived + sizeof derived - ZIP_VERIFIER_SIZE,
           ZIP_VERIFIER_SIZE);
    explicit_bzero(derived, sizeof derived);
    return true;
}

static bool start(struct zip_cipher *cipher, const struct zip_keys *keys)
{
    char digest[] = "SHA1";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_utf8_string(OSSL_MAC_PARAM_DIGEST, digest, sizeof digest - 1), OSSL_PARAM_END};
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    cipher->hmac = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
    EVP_MAC_free(hmac);
    cipher->aes = EVP_CIPHER_CTX_new();
    return cipher->hmac && cipher->aes &&
           EVP_MAC_init(cipher->hmac, keys->tag_key, ZIP_KEY_SIZE, parameters) &&
           EVP_EncryptInit_ex2(cipher->aes, EVP_aes_256_ecb(), keys->cipher_key, NULL, NULL);
}

struct zip_cipher *zip_cipher_new(struct job *job, const struct zip_keys *keys)
{
    struct zip_cipher *cipher = calloc(1, sizeof *cipher);
    if (cipher && start(cipher, keys)) {
        cipher->job = job;
        return cipher;
    }
    zip_cipher_free(cipher);
    fail(job);
    return NULL;
}

void zip_cipher_free(struct zip_cipher *cipher)
{
    if (!cipher)
        return;
    EVP_CIPHER_CTX_free(cipher->aes);
    EVP_MAC_CTX_free(cipher->hmac);
    explicit_bzero(cipher, sizeof *cipher);
    free(cipher);
}

/* The first block's counter is 1. */
static bool refill_stream(struct zip_cipher *cipher)
{
    for (size_t at = 0; at < sizeof cipher->stream; at += AES_BLOCK) {
        cipher->counter++;
        const uint64_t block[2] = {htole64(cipher->counter), 0};
        memcpy(cipher->stream + at, block, AES_BLOCK);
    }
    cipher->stream_left = sizeof cipher->stream;
    int written;
    return EVP_EncryptUpdate(cipher->aes, cipher->stream, &written, cipher->stream,
                             sizeof cipher->stream);
}

bool zip_cipher_apply(struct zip_cipher *cipher, uint8_t *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        if (cipher->stream_left == 0 && !refill_stream(cipher))
            return fail(cipher->job);
        const uint8_t *stream = cipher->stream + sizeof cipher->stream - cipher->stream_left;
        const size_t step = size - done < cipher->stream_left ? size - done : cipher->stream_left;
        for (size_t at = 0; at < step; at++)
            data[done + at] ^= stream[at];
        done += step;
        cipher->stream_left -= step;
    }
    return EVP_MAC_update(cipher->hmac, data, size) || fail(cipher->job);
}

bool zip_cipher_finish(struct zip_cipher *cipher, uint8_t tag[ZIP_TAG_SIZE])
{
    uint8_t whole[SHA1_SIZE];
    size_t size;
    if (!EVP_MAC_final(cipher->hmac, whole, &size, sizeof whole))
        return fail(cipher->job);
    memcpy(tag, whole, ZIP_TAG_SIZE);
    return true;
}
