/* The rules that keep an archive from being less secret than its user believes. */
#include "api/write/encryption.h"

#include "formats/harc/seal/seal.h"

#include <string.h>

bool encryption_check_options(struct job *job, const char *name, const char *format,
                              const harc_write_options *options)
{
    if (!seal_is_wanted(options))
        return true;
    if (format && strcmp(format, "zip") != 0)
        return job_fail(job, HARC_INVALID, name,
                        "only a harc archive can be encrypted, or a zip, not a %s", format);
    if (format && options->recipient_count > 0)
        return job_fail(job, HARC_INVALID, name,
                        "only a harc archive can be encrypted for a key: a zip takes a passphrase");
    if (options->flags & HARC_WRITE_REPRODUCIBLE)
        return job_fail(job, HARC_INVALID, name,
                        "cannot be both reproducible and encrypted, which takes random bytes");
    if (options->flags & HARC_WRITE_DECRYPT)
        return job_fail(job, HARC_INVALID, name, "cannot be both encrypted and decrypted");
    return true;
}
