/* Turns the flags for keys and passphrases into the library's options. A command may open any
 * number of archives: each file of keys is read once, since it may be a pipe. */
#ifndef CLI_JOB_CREDENTIALS_H
#define CLI_JOB_CREDENTIALS_H

#include "cli/job/passphrase.h"

/* These say why they fail. `passphrase` must outlive the handle that gets the options, and
 * passphrase_forget() follows either way. */
bool credentials_for_reading(harc_read_options *options, struct passphrase *passphrase,
                             const struct args *args, struct watch *watch, const char *archive);
bool credentials_for_writing(harc_write_options *options, struct passphrase *passphrase,
                             const struct args *args, struct watch *watch, const char *archive);

/* After reading, names the flag that would have opened the archive, or one that did nothing. */
void credentials_advise(const struct passphrase *passphrase, const struct args *args);

#endif
