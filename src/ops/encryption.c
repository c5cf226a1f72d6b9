/* The rules that keep an archive from being less secret than its user believes. */
#include "ops/encryption.h"

#include "formats/harc/seal/seal.h"

bool encryption_check_options(struct job *job, const char *name, const char *format,
                              const harc_write_options *options)
{
    if (!seal_is_wanted(options))
        return true;
    if (format)
        return job_fail(job, HARC_INVALID, name, "only a harc archive can be encrypted, not a %s",
                        format);
    if (options->flags & HARC_WRITE_REPRODUCIBLE)
        return job_fail(job, HARC_INVALID, name,
                        "cannot be both reproducible and encrypted, which takes random bytes");
    if (options->flags & HARC_WRITE_DECRYPT)
        return job_fail(job, HARC_INVALID, name, "cannot be both encrypted and decrypted");
    return true;
}
