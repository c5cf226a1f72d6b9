/* The rules that keep an archive from being less secret, or less safe, than its user believes. */
#include "api/write/protection.h"

#include "formats/harc/write.h"

#include <string.h>

static bool check_encryption(struct job *job, const char *name, const char *format,
                             const harc_write_options *options)
{
    if (!options_ask_for_encryption(options))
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

static bool check_parity(struct job *job, const char *name, const char *format,
                         const harc_write_options *options)
{
    if (options->parity_percent == 0)
        return true;
    if (options->parity_percent > HARC_MAX_PARITY_PERCENT)
        return job_fail(job, HARC_INVALID, name, "cannot have more than %u%% of parity",
                        HARC_MAX_PARITY_PERCENT);
    if (options->flags & HARC_WRITE_NO_PARITY)
        return job_fail(job, HARC_INVALID, name, "cannot have both parity and none");
    return !format || job_fail(job, HARC_INVALID, name,
                               "only a harc archive can have parity, not a %s", format);
}

bool check_protection(struct job *job, const char *name, const char *format,
                      const harc_write_options *options)
{
    return check_encryption(job, name, format, options) && check_parity(job, name, format, options);
}

static void apply(struct filter *filter, struct batch *batch)
{
    const struct privacy *privacy = (struct privacy *)filter;
    struct audience audience = {0};
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].use != ITEM_SKIPPED)
            audience_narrow(&audience,
                            audience_of_entry(&batch->items[at].entry, privacy->entries_are_whole));
    target_limit_readers(privacy->target, audience);
}

void privacy_init(struct privacy *privacy, struct target *target)
{
    *privacy = (struct privacy){.filter = {apply}, .target = target, .entries_are_whole = true};
}

void privacy_of_copy(struct target *target, const struct input *from, uint64_t write_flags)
{
    target_limit_readers(target, (write_flags & HARC_WRITE_DECRYPT) || from->folder
                                     ? PRIVATE_AUDIENCE
                                     : audience_of_file(from->stream.fd));
}
