/* Locks and unlocks an archive's key with what the caller's options give, and says why not. */
#include "formats/harc/seal/archive_key.h"

#include "base/passphrases.h"
#include "base/table.h"
#include "formats/harc/fields/frame.h"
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

/* The search for a copy of the key that opens. A changed copy can pass for one under another key,
 * so each round tries one passphrase on all of them. */
struct search {
    struct job *job;
    const harc_read_options *options;
    uint8_t *key;
    struct passphrases passphrases;
    enum { TO_ASK, HAS_NEW_ANSWER, GAVE_UP } asking;
    harc_status refusal; /* Why no copy opens, unless all are damaged. */
    const char *cause;
};

/* A key that is missing or wrong says more than a copy that harc cannot use. */
static enum unwrap_result refuse(struct search *search, harc_status status, const char *cause)
{
    if (status == HARC_ENCRYPTED || search->refusal == HARC_OK) {
        search->refusal = status;
        search->cause = cause;
    }
    return UNWRAP_WRONG_KEY;
}

static enum unwrap_result try_identities(struct search *search, const struct age_header *header)
{
    const harc_read_options *options = search->options;
    if (options->identity_count == 0)
        return refuse(search, HARC_ENCRYPTED,
                      "is encrypted for a public key, and no identity was given");
    enum unwrap_result result = UNWRAP_WRONG_KEY;
    for (size_t at = 0; at < options->identity_count && result == UNWRAP_WRONG_KEY; at++) {
        uint8_t identity[KEY_SIZE];
        result = parse(search->job, options->identities, at, HARC_KEY_SECRET, identity)
                     ? age_unwrap_with_identity(search->job, header, identity, search->key)
                     : UNWRAP_FAILED;
        explicit_bzero(identity, sizeof identity);
    }
    if (result == UNWRAP_WRONG_KEY)
        return refuse(search, HARC_ENCRYPTED,
                      "the identity is wrong: the archive is encrypted for another key");
    return result;
}

static enum unwrap_result try_passphrase(struct search *search, const struct age_header *header)
{
    const struct buffer *passphrase = &search->passphrases.current;
    if (search->asking == TO_ASK)
        search->asking =
            passphrases_next(&search->passphrases, search->job) ? HAS_NEW_ANSWER : GAVE_UP;
    if (search->asking == GAVE_UP)
        return refuse(search, HARC_ENCRYPTED,
                      passphrase->size > 0 ? "the passphrase is wrong"
                                           : "is encrypted, and no passphrase was given");
    if (!job_poll(search->job))
        return UNWRAP_FAILED;
    return age_unwrap_with_passphrase(search->job, header, buffer_text(passphrase), search->key);
}

static size_t count_stanzas(const struct age_header *header, enum stanza_kind kind)
{
    const struct stanza *stanzas = BUFFER_ITEMS(&header->stanzas, const struct stanza);
    size_t count = 0;
    for (size_t at = 0; at < BUFFER_COUNT(&header->stanzas, struct stanza); at++)
        count += stanzas[at].kind == kind;
    return count;
}

static enum unwrap_result try_header(struct search *search, const struct age_header *header)
{
    _Static_assert(MOST_RECIPIENTS == 1000 && MOST_COST == 20, "the messages state the limits");
    const size_t recipients = count_stanzas(header, STANZA_X25519);
    if (recipients > MOST_RECIPIENTS)
        return refuse(search, HARC_OVER_LIMIT, "has more than 1000 recipients");
    if (recipients > 0)
        return try_identities(search, header);
    if (count_stanzas(header, STANZA_SCRYPT) == 0)
        return refuse(search, HARC_UNSUPPORTED,
                      "is encrypted for a kind of key that harc cannot use");
    if (BUFFER_ITEMS(&header->stanzas, const struct stanza)->cost > MOST_COST)
        return refuse(search, HARC_OVER_LIMIT,
                      "its passphrase asks for an scrypt cost above the limit of 2^20");
    return try_passphrase(search, header);
}

static enum unwrap_result try_copy(struct search *search, struct bytes wrapped)
{
    struct age_header header;
    enum unwrap_result result = UNWRAP_DAMAGED;
    if (wrapped.size > SEAL_MAX_WRAPPED_KEY)
        return UNWRAP_DAMAGED;
    if (age_header_parse(&header, wrapped))
        result = try_header(search, &header);
    else if (header.stanzas.failed)
        job_no_memory(search->job);
    buffer_free(&header.stanzas);
    return job_failed(search->job) ? UNWRAP_FAILED : result;
}

/* UNWRAP_DAMAGED only if all copies are. */
static enum unwrap_result try_copies(struct search *search, struct key_copies *copies,
                                     struct bytes *wrapped)
{
    enum unwrap_result overall = UNWRAP_DAMAGED;
    bool follows_damage = false;
    for (size_t number = 0; copies->get(copies, number, follows_damage, wrapped); number++) {
        const enum unwrap_result result = try_copy(search, *wrapped);
        if (result == UNWRAP_DONE || result == UNWRAP_FAILED)
            return result;
        follows_damage = result == UNWRAP_DAMAGED;
        if (!follows_damage)
            overall = UNWRAP_WRONG_KEY;
    }
    return job_failed(search->job) ? UNWRAP_FAILED : overall;
}

harc_status archive_key_unwrap(struct job *job, const char *name, const harc_read_options *options,
                               struct key_copies *copies, struct bytes *wrapped,
                               uint8_t key[KEY_SIZE])
{
    struct search search = {
        .job = job,
        .options = options,
        .passphrases = {.ask = options->passphrase, .context = options->passphrase_context}};
    search.key = key;
    enum unwrap_result result;
    do {
        search.asking = TO_ASK;
        result = try_copies(&search, copies, wrapped);
    } while (result == UNWRAP_WRONG_KEY && search.asking == HAS_NEW_ANSWER);
    passphrases_forget(&search.passphrases);
    if (result == UNWRAP_WRONG_KEY)
        job_report_failure(job, search.refusal, name, "%s", search.cause);
    if (job_failed(job))
        return job_status(job);
    return result == UNWRAP_DONE ? HARC_OK : HARC_DAMAGED;
}

/* Adds the recipients to a set. */
static bool gather_recipients(struct job *job, const harc_write_options *options, struct table *set)
{
    for (size_t at = 0; at < options->recipient_count; at++) {
        uint8_t point[KEY_SIZE];
        if (!parse(job, options->recipients, at, HARC_KEY_PUBLIC, point))
            return false;
        if (!table_set(set, point, sizeof point, 1))
            return job_no_memory(job);
    }
    return true;
}

static bool opens_for_one_of(struct job *job, const struct age_header *header,
                             const harc_read_options *options, const struct table *recipients)
{
    bool opens = false;
    for (size_t at = 0; at < options->identity_count && !opens && !job_failed(job); at++) {
        uint8_t identity[KEY_SIZE];
        uint8_t point[KEY_SIZE];
        uint8_t key[KEY_SIZE];
        opens = parse(job, options->identities, at, HARC_KEY_SECRET, identity) &&
                crypto->x25519_public(job, identity, point) &&
                table_get(recipients, point, sizeof point) &&
                age_unwrap_with_identity(job, header, identity, key) == UNWRAP_DONE;
        explicit_bzero(identity, sizeof identity);
        explicit_bzero(key, sizeof key);
    }
    return opens;
}

bool archive_key_may_be_for(struct job *job, struct bytes wrapped,
                            const harc_write_options *writing, const harc_read_options *reading)
{
    struct age_header header;
    struct table recipients = {0};
    const bool may_be = age_header_parse(&header, wrapped) &&
                        gather_recipients(job, writing, &recipients) &&
                        recipients.count <= count_stanzas(&header, STANZA_X25519) &&
                        writing->recipient_count >= count_stanzas(&header, STANZA_X25519) &&
                        opens_for_one_of(job, &header, reading, &recipients);
    if (header.stanzas.failed)
        job_no_memory(job);
    table_free(&recipients);
    buffer_free(&header.stanzas);
    return may_be;
}
