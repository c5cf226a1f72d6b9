/* Locks and unlocks an archive's key with what the caller's options give, and says why not. */
#ifndef HARC_SEAL_ARCHIVE_KEY_H
#define HARC_SEAL_ARCHIVE_KEY_H

#include "base/buffer.h"
#include "formats/harc/seal/crypto.h"

/* Writes the age file to an empty `wrapped`, or fails the job. `name` is the archive's. */
bool archive_key_wrap(struct job *job, const char *name, const harc_write_options *options,
                      const uint8_t key[KEY_SIZE], struct buffer *wrapped);

/* The different age files that an archive has for its key. They are found as they are asked for. */
struct key_copies {
    /* The copy of this number, from 0, which stays valid. False if there is none, or if the job has
     * failed. `follows_damage` says that the one before proved to be changed. */
    bool (*get)(struct key_copies *self, size_t number, bool follows_damage, struct bytes *wrapped);
};

/* Sets `wrapped` to the copy that opened. Its results are those of seal_unlock(). */
harc_status archive_key_unwrap(struct job *job, const char *name, const harc_read_options *options,
                               struct key_copies *copies, struct bytes *wrapped,
                               uint8_t key[KEY_SIZE]);

/* False if the age file cannot be for just these recipients, or if the job failed. It does not name
 * them, so only their number can be checked, and that one of them belongs to an identity. */
bool archive_key_may_be_for(struct job *job, struct bytes wrapped,
                            const harc_write_options *writing, const harc_read_options *reading);

#endif
