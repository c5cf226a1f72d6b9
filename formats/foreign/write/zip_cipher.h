/* Encrypts a zip's members as WinZip's AE-2 does, with AES-256. */
#ifndef FOREIGN_WRITE_ZIP_CIPHER_H
#define FOREIGN_WRITE_ZIP_CIPHER_H

#include "base/buffer.h"
#include "base/job.h"

enum { ZIP_SALT_SIZE = 16, ZIP_KEY_SIZE = 32, ZIP_VERIFIER_SIZE = 2, ZIP_TAG_SIZE = 10 };

/* What comes before a member's encrypted data. The tag comes after it. */
struct zip_preamble {
    uint8_t salt[ZIP_SALT_SIZE];
    uint8_t verifier[ZIP_VERIFIER_SIZE];
};

/* Each member has its own. */
struct zip_keys {
    struct zip_preamble preamble;
    uint8_t cipher_key[ZIP_KEY_SIZE];
    uint8_t tag_key[ZIP_KEY_SIZE];
};

/* These functions fail the job when they return false or NULL. */

/* Asks for the passphrase, and leaves it in `copy` for buffer_forget(). */
bool zip_passphrase_ask(struct buffer *copy, struct job *job, const char *name,
                        const harc_write_options *options);

/* With a NULL salt it draws a new one. It takes about a millisecond, on any thread. */
bool zip_keys_derive(struct job *job, const char *passphrase, const uint8_t *salt,
                     struct zip_keys *keys);

/* For one member. zip_cipher_free() takes NULL too. */
struct zip_cipher *zip_cipher_new(struct job *job, const struct zip_keys *keys);
void zip_cipher_free(struct zip_cipher *cipher);

/* Encrypts the next bytes in place, or decrypts them, which is the same. */
bool zip_cipher_apply(struct zip_cipher *cipher, uint8_t *data, size_t size);

/* The tag of all that was encrypted. */
bool zip_cipher_finish(struct zip_cipher *cipher, uint8_t tag[ZIP_TAG_SIZE]);

#endif
