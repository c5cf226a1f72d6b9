/* The cryptography of an age file (age-encryption.org/v1) whose content is one key. */
#include "formats/harc/seal/age.h"

#include <string.h>

/* A nonce for the payload's key, then the one chunk. */
enum { PAYLOAD_SIZE = SALT_SIZE + KEY_SIZE + TAG_SIZE };

/* Each function that holds one of these wipes it on its way out. */
struct secrets {
    uint8_t file_key[AGE_FILE_KEY_SIZE];
    uint8_t ephemeral[KEY_SIZE];
    uint8_t shared[KEY_SIZE];
    struct aead stanza; /* Its nonce is all zeros. */
    struct aead payload;
    uint8_t mac_key[KEY_SIZE];
};

static struct bytes file_key_of(const struct secrets *secrets)
{
    return (struct bytes){secrets->file_key, sizeof secrets->file_key};
}

static bool derive_x25519_key(struct job *job, struct secrets *secrets, const struct stanza *stanza,
                              const uint8_t recipient[KEY_SIZE])
{
    uint8_t salt[2 * KEY_SIZE];
    memcpy(salt, stanza->share, KEY_SIZE);
    memcpy(salt + KEY_SIZE, recipient, KEY_SIZE);
    return crypto->hkdf(job, (struct bytes){secrets->shared, KEY_SIZE},
                        (struct bytes){salt, sizeof salt}, "age-encryption.org/v1/X25519",
                        secrets->stanza.key);
}

static bool derive_scrypt_key(struct job *job, struct secrets *secrets, const struct stanza *stanza,
                              const char *passphrase)
{
    static const char label[] = "age-encryption.org/v1/scrypt";
    uint8_t salt[sizeof label - 1 + SALT_SIZE];
    memcpy(salt, label, sizeof label - 1);
    memcpy(salt + sizeof label - 1, stanza->salt, SALT_SIZE);
    return crypto->scrypt(job, passphrase, (struct bytes){salt, sizeof salt}, stanza->cost,
                          secrets->stanza.key);
}

static bool derive_payload_key(struct job *job, struct secrets *secrets,
                               const uint8_t nonce[SALT_SIZE])
{
    secrets->payload.nonce[NONCE_SIZE - 1] = 1; /* Chunk 0, which is the last. */
    return crypto->hkdf(job, file_key_of(secrets), (struct bytes){nonce, SALT_SIZE}, "payload",
                        secrets->payload.key);
}

static bool compute_mac(struct job *job, struct secrets *secrets, struct bytes covered,
                        uint8_t mac[KEY_SIZE])
{
    /* To HKDF, no salt means this one. */
    static const uint8_t zeros[KEY_SIZE];
    if (!crypto->hkdf(job, file_key_of(secrets), (struct bytes){zeros, sizeof zeros}, "header",
                      secrets->mac_key))
        return false;
    return crypto->hmac(job, secrets->mac_key, covered, mac);
}

static bool start_file(struct job *job, struct secrets *secrets, struct buffer *out)
{
    age_put_version(out);
    return crypto->random(job, secrets->file_key, sizeof secrets->file_key);
}

static bool add_stanza(struct job *job, const struct secrets *secrets, struct stanza *stanza,
                       struct buffer *out)
{
    if (!crypto->encrypt(job, &secrets->stanza, file_key_of(secrets), stanza->body))
        return false;
    age_put_stanza(out, stanza);
    return true;
}

static bool add_recipient(struct job *job, struct secrets *secrets,
                          const uint8_t recipient[KEY_SIZE], struct buffer *out)
{
    struct stanza stanza = {.kind = STANZA_X25519};
    if (!crypto->random(job, secrets->ephemeral, KEY_SIZE))
        return false;
    if (!crypto->x25519_public(job, secrets->ephemeral, stanza.share))
        return false;
    if (!crypto->x25519(job, secrets->ephemeral, recipient, secrets->shared))
        return job_fail(job, HARC_INVALID, NULL,
                        "a recipient's key is a point of low order, which would hide nothing");
    if (!derive_x25519_key(job, secrets, &stanza, recipient))
        return false;
    return add_stanza(job, secrets, &stanza, out);
}

static bool finish_file(struct job *job, struct secrets *secrets, const uint8_t key[KEY_SIZE],
                        struct buffer *out)
{
    uint8_t mac[KEY_SIZE];
    age_put_end(out);
    if (out->failed)
        return job_no_memory(job);
    if (!compute_mac(job, secrets, (struct bytes){out->data, out->size}, mac))
        return false;
    age_put_mac(out, mac);
    uint8_t *payload = buffer_extend(out, PAYLOAD_SIZE);
    if (!payload)
        return job_no_memory(job);
    if (!crypto->random(job, payload, SALT_SIZE))
        return false;
    if (!derive_payload_key(job, secrets, payload))
        return false;
    return crypto->encrypt(job, &secrets->payload, (struct bytes){key, KEY_SIZE},
                           payload + SALT_SIZE);
}

bool age_wrap_for_recipients(struct job *job, const uint8_t key[KEY_SIZE], const uint8_t *points,
                             size_t count, struct buffer *out)
{
    struct secrets secrets = {0};
    bool wrapped = start_file(job, &secrets, out);
    for (size_t at = 0; wrapped && at < count; at++)
        wrapped = add_recipient(job, &secrets, points + at * KEY_SIZE, out);
    if (wrapped)
        wrapped = finish_file(job, &secrets, key, out);
    explicit_bzero(&secrets, sizeof secrets);
    return wrapped;
}

bool age_wrap_for_passphrase(struct job *job, const uint8_t key[KEY_SIZE], const char *passphrase,
                             unsigned cost, struct buffer *out)
{
    struct secrets secrets = {0};
    struct stanza stanza = {.kind = STANZA_SCRYPT, .cost = cost};
    const bool wrapped =
        start_file(job, &secrets, out) && crypto->random(job, stanza.salt, SALT_SIZE) &&
        derive_scrypt_key(job, &secrets, &stanza, passphrase) &&
        add_stanza(job, &secrets, &stanza, out) && finish_file(job, &secrets, key, out);
    explicit_bzero(&secrets, sizeof secrets);
    return wrapped;
}

/* A primitive that returns false has either failed the job, or rejected its input. */
static enum unwrap_result unless_failed(const struct job *job, enum unwrap_result result)
{
    return job_failed(job) ? UNWRAP_FAILED : result;
}

/* Tries the stanza's key that is in `secrets` and, if it fits, reads the rest of the file. */
static enum unwrap_result open_file(struct job *job, struct secrets *secrets,
                                    const struct age_header *header, const struct stanza *stanza,
                                    uint8_t key[KEY_SIZE])
{
    const struct bytes body = {stanza->body, sizeof stanza->body};
    if (!crypto->decrypt(job, &secrets->stanza, body, secrets->file_key))
        return unless_failed(job, UNWRAP_WRONG_KEY);
    uint8_t mac[KEY_SIZE];
    if (!compute_mac(job, secrets, header->covered, mac))
        return UNWRAP_FAILED;
    if (!crypto->equal(mac, header->mac, sizeof mac) || header->payload.size != PAYLOAD_SIZE)
        return UNWRAP_DAMAGED;
    if (!derive_payload_key(job, secrets, header->payload.data))
        return UNWRAP_FAILED;
    const struct bytes chunk = {header->payload.data + SALT_SIZE, PAYLOAD_SIZE - SALT_SIZE};
    if (!crypto->decrypt(job, &secrets->payload, chunk, key))
        return unless_failed(job, UNWRAP_DAMAGED);
    return UNWRAP_DONE;
}

enum unwrap_result age_unwrap_with_identity(struct job *job, const struct age_header *header,
                                            const uint8_t identity[KEY_SIZE], uint8_t key[KEY_SIZE])
{
    uint8_t recipient[KEY_SIZE];
    if (!crypto->x25519_public(job, identity, recipient))
        return UNWRAP_FAILED;
    const struct stanza *stanzas = BUFFER_ITEMS(&header->stanzas, const struct stanza);
    const size_t count = BUFFER_COUNT(&header->stanzas, struct stanza);
    struct secrets secrets = {0};
    enum unwrap_result result = UNWRAP_WRONG_KEY;
    for (size_t at = 0; at < count && result == UNWRAP_WRONG_KEY; at++) {
        const struct stanza *stanza = &stanzas[at];
        if (stanza->kind != STANZA_X25519)
            continue;
        if (!crypto->x25519(job, identity, stanza->share, secrets.shared))
            result = unless_failed(job, UNWRAP_DAMAGED);
        else if (!derive_x25519_key(job, &secrets, stanza, recipient))
            result = UNWRAP_FAILED;
        else
            result = open_file(job, &secrets, header, stanza, key);
    }
    explicit_bzero(&secrets, sizeof secrets);
    return result;
}

enum unwrap_result age_unwrap_with_passphrase(struct job *job, const struct age_header *header,
                                              const char *passphrase, uint8_t key[KEY_SIZE])
{
    const struct stanza *stanza = BUFFER_ITEMS(&header->stanzas, const struct stanza);
    struct secrets secrets = {0};
    enum unwrap_result result = UNWRAP_FAILED;
    if (derive_scrypt_key(job, &secrets, stanza, passphrase))
        result = open_file(job, &secrets, header, stanza, key);
    explicit_bzero(&secrets, sizeof secrets);
    return result;
}
