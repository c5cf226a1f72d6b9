/* Encrypts and authenticates the payloads of frames, as doc/encryption.md specifies. */
#ifndef HARC_SEAL_SEAL_H
#define HARC_SEAL_SEAL_H

#include "base/bytes.h"
#include "formats/harc/fields/frame.h"
#include "formats/harc/read.h"

/* An archive's key, its wrapped form, and a fresh salt for this run. */
struct seal;
struct key_copies;

/* Makes a new random key, for options that want one. `name` is the archive's, for messages. NULL if
 * the job has failed. */
struct seal *seal_create(struct job *job, const char *name, const harc_write_options *options);

/* HARC_DAMAGED, unreported, if each copy is no age file, or one that was changed. With any other
 * result but HARC_OK the job has failed. It may ask for a passphrase and take a second, so a reader
 * keeps the result. */
harc_status seal_unlock(struct seal **result, struct job *job, const char *name,
                        struct key_copies *copies, const harc_read_options *options);

/* As archive_key_may_be_for(). */
bool seal_may_be_for(const struct seal *seal, struct job *job, const harc_write_options *writing,
                     const harc_read_options *reading);

/* The age file, of at most SEAL_MAX_WRAPPED_KEY bytes. */
const struct buffer *seal_wrapped_key(const struct seal *seal);

/* The same key with a fresh salt, for each run or file that is written. NULL if the job has failed.
 */
struct seal *seal_copy(const struct seal *seal, struct job *job);

/* `frame` is complete but for its hash, with `stored` = `size` + SEAL_OVERHEAD. Its version, type,
 * flags, id, offset, lengths and group are authenticated. The offset is the nonce, so one seal may
 * never be used twice for one offset. `plain` either lies apart from `sealed`, or is `sealed` +
 * SEAL_SALT_SIZE. Any thread may call it. False if the job has failed. */
bool seal_frame(struct seal *seal, struct job *job, const struct frame *frame, const uint8_t *plain,
                size_t size, uint8_t *sealed);

/* Decrypts `frame->stored` bytes in place, from any thread. The plain bytes start at `payload` +
 * SEAL_SALT_SIZE. False, unreported and with those bytes zeroed, if the frame is not authentic. */
bool seal_open(struct seal *seal, struct job *job, const struct frame *frame, uint8_t *payload);

enum { SEAL_MAC_SIZE = 32 };

/* Authenticates the list of a folder. False if the job has failed. */
bool seal_sign_list(const struct seal *seal, struct job *job, struct bytes list,
                    uint8_t mac[SEAL_MAC_SIZE]);

/* Its time does not depend on where they differ. */
bool seal_macs_equal(const uint8_t a[SEAL_MAC_SIZE], const uint8_t b[SEAL_MAC_SIZE]);

#endif
