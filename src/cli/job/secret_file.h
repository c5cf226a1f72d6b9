/* Reads files of keys and passphrases, and leaves no stray copy in memory. Each function that fails
 * says why, without quoting the file. */
#ifndef CLI_JOB_SECRET_FILE_H
#define CLI_JOB_SECRET_FILE_H

#include "base/buffer.h"

#include <harc/harc.h>

enum { PASSPHRASE_CAPACITY = 1024 };

/* These append each key to `keys`, an array of `char *`. */
bool keys_add_file(struct buffer *keys, const char *name, harc_key_kind kind);
bool keys_add_recipient(struct buffer *keys, const char *value);

/* Leaves empty texts in their place. */
void keys_wipe(struct buffer *keys);

void keys_forget(struct buffer *keys);

/* Takes the first line that is not empty, and sets *more if another such line follows. */
bool passphrase_read_file(const char *name, char passphrase[PASSPHRASE_CAPACITY], bool *more);

#endif
