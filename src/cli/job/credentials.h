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

/* For an archive whose key is open or made. After the command's last, all secrets are wiped. A
 * reader sees to this itself. */
void credentials_release(struct passphrase *passphrase);

/* After a job that ended with `status`, says how to give a missing passphrase, or what to do
 * about one that was not needed. */
void credentials_advise(const struct passphrase *passphrase, const struct args *args,
                        harc_status status);

#endif
