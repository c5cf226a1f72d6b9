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

/* After a job that ended with `status`, says how to give a missing passphrase, or that the one
 * given was not needed. */
void credentials_advise(const struct passphrase *passphrase, const struct args *args,
                        harc_status status);

#endif
