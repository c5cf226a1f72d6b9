/* Locks and unlocks an archive's key with what the caller's options give, and says why not. */
#include "formats/harc/seal/archive_key.h"

#include "formats/harc/seal/age.h"
#include "formats/harc/seal/key_text.h"

#include <string.h>

/* scrypt takes 2^cost KiB. The cost that is written is age's own. The limits bound the memory and
 * the time that a stranger's archive can ask for. */
enum { WRITTEN_COST = 18, MOST_COST = 20, MOST_RECIPIENTS = 1000 };

static bool parse(struct job *job, const char *const *texts, size_t at, harc_key_kind kind,
                  uint8_t key[KEY_SIZE])
{
    const char *flaw = key_parse(texts && texts[at] ? texts[at] : "", kind, key);
    if (flaw)
        return job_fail(job, HARC_INVALID, NULL, "%s number %zu %s",
                        kind == HARC_KEY_SECRET ? "identity" : "recipient", at + 1, flaw);
    return true;
}

static bool wrap_for_recipients(struct job *job, const char *name,
                                const harc_write_options *options, const uint8_t key[KEY_SIZE],
                                struct buffer *wrapped)
{
    const size_t count = options->recipient_count;
    if (count > MOST_RECIPIENTS)
        return job_fail(job, HARC_OVER_LIMIT, name, "an archive has at most %d recipients, not %zu",
                        MOST_RECIPIENTS, count);
    uint8_t points[MOST_RECIPIENTS * KEY_SIZE];
    for (size_t at = 0; at < count; at++)
        if (!parse(job, options->recipients, at, HARC_KEY_PUBLIC, points + at * KEY_SIZE))
            return false;
    return age_wrap_for_recipients(job, key, points, count, wrapped);
}

bool archive_key_wrap(struct job *job, const char *name, const harc_write_options *options,
                      const uint8_t key[KEY_SIZE], struct buffer *wrapped)
{
    if (options->recipient_count > 0 && options->passphrase)
        return job_fail(job, HARC_INVALID, name,
                        "an archive is encrypted with a passphrase or for recipients, not both");
    if (options->recipient_count > 0)
        return wrap_for_recipients(job, name, options, key, wrapped);
    const char *passphrase = options->passphrase(options->passphrase_context);
    if (!passphrase || !*passphrase)
        return job_fail(job, HARC_INVALID, name, "cannot be encrypted without a passphrase");
    return age_wrap_for_passphrase(job, key, passphrase, WRITTEN_COST, wrapped);
}

static enum unwrap_result refuse(struct job *job, const char *name, const char *text)
{
    job_report_failure(job, HARC_ENCRYPTED, name, "%s", text);
    return UNWRAP_FAILED;
}

static enum unwrap_result try_identities(struct job *job, const char *name,
                                         const harc_read_options *options,
                                         const struct age_header *header, uint8_t key[KEY_SIZE])
{
    if (options->identity_count == 0)
        return refuse(
            job, name,
            "is encrypted for a public key, and no identity was given: add --identity FILE");
    enum unwrap_result result = UNWRAP_WRONG_KEY;
    for (size_t at = 0; at < options->identity_count && result == UNWRAP_WRONG_KEY; at++) {
        uint8_t identity[KEY_SIZE];
        result = parse(job, options->identities, at, HARC_KEY_SECRET, identity)
                     ? age_unwrap_with_identity(job, header, identity, key)
                     : UNWRAP_FAILED;
        explicit_bzero(identity, sizeof identity);
    }
    if (result == UNWRAP_WRONG_KEY)
        return refuse(job, name, "the identity is wrong: the archive is encrypted for another key");
    return result;
}

static void wipe_and_free(struct buffer *secret)
{
    if (secret->data)
        explicit_bzero(secret->data, secret->capacity);
    buffer_free(secret);
}

/* It asks until the caller gives up, or gives the same answer twice. */
static enum unwrap_result try_passphrases(struct job *job, const char *name,
                                          const harc_read_options *options,
                                          const struct age_header *header, uint8_t key[KEY_SIZE])
{
    struct buffer last = {0};
    enum unwrap_result result = UNWRAP_WRONG_KEY;
    while (options->passphrase && result == UNWRAP_WRONG_KEY) {
        const char *answer = options->passphrase(options->passphrase_context);
        if (!answer || !*answer || strcmp(answer, buffer_text(&last)) == 0)
            break;
        wipe_and_free(&last);
        if (!buffer_set_text(&last, answer, strlen(answer)))
            job_no_memory(job);
        result =
            job_poll(job) ? age_unwrap_with_passphrase(job, header, answer, key) : UNWRAP_FAILED;
    }
    if (result == UNWRAP_WRONG_KEY)
        result = refuse(job, name,
                        last.size > 0 ? "the passphrase is wrong"
                                      : "is encrypted, and no passphrase was given");
    wipe_and_free(&last);
    return result;
}

static enum unwrap_result unwrap(struct job *job, const char *name,
                                 const harc_read_options *options, const struct age_header *header,
                                 uint8_t key[KEY_SIZE])
{
    const struct stanza *stanzas = BUFFER_ITEMS(&header->stanzas, const struct stanza);
    const size_t count = BUFFER_COUNT(&header->stanzas, struct stanza);
    size_t usable = 0;
    for (size_t at = 0; at < count; at++)
        usable += stanzas[at].kind != STANZA_OTHER;
    if (usable == 0)
        job_report_failure(job, HARC_UNSUPPORTED, name,
                           "is encrypted for a kind of key that harc cannot use");
    else if (usable > MOST_RECIPIENTS)
        job_report_failure(job, HARC_OVER_LIMIT, name, "has more than %d recipients",
                           MOST_RECIPIENTS);
    else if (stanzas->kind != STANZA_SCRYPT)
        return try_identities(job, name, options, header, key);
    else if (stanzas->cost > MOST_COST)
        job_report_failure(job, HARC_OVER_LIMIT, name,
                           "its passphrase asks for an scrypt cost above the limit of 2^%d",
                           MOST_COST);
    else
        return try_passphrases(job, name, options, header, key);
    return UNWRAP_FAILED;
}

harc_status archive_key_unwrap(struct job *job, const char *name, const harc_read_options *options,
                               struct bytes wrapped, uint8_t key[KEY_SIZE])
{
    struct age_header header;
    enum unwrap_result result = UNWRAP_DAMAGED;
    if (age_header_parse(&header, wrapped))
        result = unwrap(job, name, options, &header, key);
    else if (header.stanzas.failed)
        job_no_memory(job);
    buffer_free(&header.stanzas);
    if (job_failed(job))
        return job_status(job);
    return result == UNWRAP_DONE ? HARC_OK : HARC_DAMAGED;
}
