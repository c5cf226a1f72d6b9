/* Locks and unlocks an archive's key with what the caller's options give, and says why not. */
#ifndef HARC_SEAL_ARCHIVE_KEY_H
#define HARC_SEAL_ARCHIVE_KEY_H

#include "base/buffer.h"
#include "formats/harc/seal/crypto.h"

/* Writes the age file to an empty `wrapped`, or fails the job. `name` is the archive's. */
bool archive_key_wrap(struct job *job, const char *name, const harc_write_options *options,
                      const uint8_t key[KEY_SIZE], struct buffer *wrapped);

/* Its results are those of seal_unlock(). */
harc_status archive_key_unwrap(struct job *job, const char *name, const harc_read_options *options,
                               struct bytes wrapped, uint8_t key[KEY_SIZE]);

#endif
