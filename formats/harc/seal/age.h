/* Wraps an archive's key as a whole age file, and unwraps it. */
#ifndef HARC_SEAL_AGE_H
#define HARC_SEAL_AGE_H

#include "formats/harc/seal/age_header.h"

/* These write the file to an empty `out`, or fail the job. `points` holds `count` public keys. */
bool age_wrap_for_recipients(struct job *job, const uint8_t key[KEY_SIZE], const uint8_t *points,
                             size_t count, struct buffer *out);
bool age_wrap_for_passphrase(struct job *job, const uint8_t key[KEY_SIZE], const char *passphrase,
                             unsigned cost, struct buffer *out);

enum unwrap_result {
    UNWRAP_DONE,
    UNWRAP_WRONG_KEY,
    UNWRAP_DAMAGED, /* The file is malformed or changed, or holds something else than a key. */
    UNWRAP_FAILED   /* The job has failed. */
};

enum unwrap_result age_unwrap_with_identity(struct job *job, const struct age_header *header,
                                            const uint8_t identity[KEY_SIZE],
                                            uint8_t key[KEY_SIZE]);

/* For a header whose stanza is of scrypt, with a cost that the caller has accepted. */
enum unwrap_result age_unwrap_with_passphrase(struct job *job, const struct age_header *header,
                                              const char *passphrase, uint8_t key[KEY_SIZE]);

#endif
