/* Encrypts and authenticates the payloads of frames, under a key for each run that writes. */
#include "formats/harc/seal/seal.h"

#include "base/wire.h"
#include "codec/module.h"
#include "formats/harc/seal/archive_key.h"
#include "formats/harc/write.h"

#include <stdlib.h>
#include <string.h>

enum { ASSOCIATED_SIZE = 35, CACHED_RUNS = 1024 };

struct run_key {
    bool known;
    uint8_t salt[SEAL_SALT_SIZE];
    uint8_t key[KEY_SIZE];
};

struct seal {
    uint8_t key[KEY_SIZE];
    struct buffer wrapped;
    uint8_t salt[SEAL_SALT_SIZE];
    pthread_mutex_t lock; /* Of `runs`. */
    /* Deriving a key takes longer than opening a small frame. The salt picks a run's slot. */
    struct run_key runs[CACHED_RUNS];
};

bool options_ask_for_encryption(const harc_write_options *options)
{
    return options->recipient_count > 0 || options->passphrase;
}

const char *options_required_key(const harc_read_options *options)
{
    if (options->identity_count > 0)
        return "an identity";
    return options->flags & HARC_READ_ONLY_ENCRYPTED ? "a passphrase" : NULL;
}

const struct crypto *_Atomic crypto;

static bool load_crypto(struct job *job, const char *name)
{
    static const struct own_module module = {"/formats/crypto.so", "harc_crypto_entry",
                                             "use encryption", "libcrypto", true};
    const struct crypto *loaded = crypto ? crypto : module_load_own(&module, job, name);
    if (loaded)
        crypto = loaded;
    return loaded != NULL;
}

/* A seal that has a salt, but no key yet. */
static struct seal *allocate(struct job *job, const char *name)
{
    if (!load_crypto(job, name))
        return NULL;
    struct seal *seal = job_alloc(job, sizeof *seal);
    if (!seal)
        return NULL;
    seal->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    if (crypto->random(job, seal->salt, sizeof seal->salt))
        return seal;
    seal_free(seal);
    return NULL;
}

struct seal *seal_create(struct job *job, const char *name, const harc_write_options *options)
{
    struct seal *seal = allocate(job, name);
    if (seal && crypto->random(job, seal->key, sizeof seal->key) &&
        archive_key_wrap(job, name, options, seal->key, &seal->wrapped))
        return seal;
    seal_free(seal);
    return NULL;
}

harc_status seal_unlock(struct seal **result, struct job *job, const char *name,
                        struct key_copies *copies, const harc_read_options *options)
{
    *result = NULL;
    struct seal *seal = allocate(job, name);
    if (!seal)
        return job_status(job);
    struct bytes wrapped;
    harc_status status = archive_key_unwrap(job, name, options, copies, &wrapped, seal->key);
    if (status == HARC_OK && !buffer_append(&seal->wrapped, wrapped.data, wrapped.size)) {
        job_no_memory(job);
        status = HARC_NO_MEMORY;
    }
    if (status == HARC_OK)
        *result = seal;
    else
        seal_free(seal);
    return status;
}

bool seal_may_be_for(const struct seal *seal, struct job *job, const harc_write_options *writing,
                     const harc_read_options *reading)
{
    const struct bytes wrapped = {seal->wrapped.data, seal->wrapped.size};
    return archive_key_may_be_for(job, wrapped, writing, reading);
}

const struct buffer *seal_wrapped_key(const struct seal *seal)
{
    return &seal->wrapped;
}

struct seal *seal_copy(const struct seal *seal, struct job *job)
{
    struct seal *copy = allocate(job, NULL);
    if (!copy)
        return NULL;
    memcpy(copy->key, seal->key, sizeof copy->key);
    if (buffer_append(&copy->wrapped, seal->wrapped.data, seal->wrapped.size))
        return copy;
    job_no_memory(job);
    seal_free(copy);
    return NULL;
}

static bool find_run_key(struct seal *seal, struct job *job, const uint8_t salt[SEAL_SALT_SIZE],
                         uint8_t key[KEY_SIZE])
{
    struct run_key *run = &seal->runs[load_le(salt, 2) % CACHED_RUNS];
    pthread_mutex_lock(&seal->lock);
    if (!run->known || memcmp(run->salt, salt, SEAL_SALT_SIZE) != 0) {
        memcpy(run->salt, salt, SEAL_SALT_SIZE);
        run->known = crypto->hkdf(job, (struct bytes){seal->key, KEY_SIZE},
                                  (struct bytes){salt, SEAL_SALT_SIZE}, "harc frames", run->key);
    }
    const bool known = run->known;
    memcpy(key, run->key, KEY_SIZE);
    pthread_mutex_unlock(&seal->lock);
    return known;
}

/* Sets the nonce and the associated data, which bind a payload to its frame. */
static struct aead bind_to(const struct frame *frame, uint8_t associated[ASSOCIATED_SIZE])
{
    struct aead aead = {.associated = {associated, ASSOCIATED_SIZE}};
    store_le(aead.nonce, frame->offset, 8);
    associated[0] = frame->version;
    associated[1] = frame->type;
    associated[2] = frame->flags;
    store_le(associated + 3, frame->id, 8);
    store_le(associated + 11, frame->offset, 8);
    store_le(associated + 19, frame->stored, 4);
    store_le(associated + 23, frame->decoded, 4);
    store_le(associated + 27, frame->group, 8);
    return aead;
}

bool seal_frame(struct seal *seal, struct job *job, const struct frame *frame, const uint8_t *plain,
                size_t size, uint8_t *sealed)
{
    uint8_t associated[ASSOCIATED_SIZE];
    struct aead aead = bind_to(frame, associated);
    memcpy(sealed, seal->salt, SEAL_SALT_SIZE);
    const bool done =
        find_run_key(seal, job, seal->salt, aead.key) &&
        crypto->encrypt(job, &aead, (struct bytes){plain, size}, sealed + SEAL_SALT_SIZE);
    explicit_bzero(aead.key, sizeof aead.key);
    return done;
}

bool seal_open(struct seal *seal, struct job *job, const struct frame *frame, uint8_t *payload)
{
    if (frame->stored < SEAL_OVERHEAD)
        return false;
    uint8_t associated[ASSOCIATED_SIZE];
    struct aead aead = bind_to(frame, associated);
    uint8_t *text = payload + SEAL_SALT_SIZE;
    const bool authentic =
        find_run_key(seal, job, payload, aead.key) &&
        crypto->decrypt(job, &aead, (struct bytes){text, frame->stored - SEAL_SALT_SIZE}, text);
    explicit_bzero(aead.key, sizeof aead.key);
    return authentic;
}

bool seal_sign_list(const struct seal *seal, struct job *job, struct bytes list,
                    uint8_t mac[SEAL_MAC_SIZE])
{
    uint8_t key[KEY_SIZE];
    const bool is_signed = crypto->hkdf(job, (struct bytes){seal->key, KEY_SIZE},
                                        (struct bytes){seal->salt, 0}, "harc list", key) &&
                           crypto->hmac(job, key, list, mac);
    explicit_bzero(key, sizeof key);
    return is_signed;
}

bool seal_macs_equal(const uint8_t a[SEAL_MAC_SIZE], const uint8_t b[SEAL_MAC_SIZE])
{
    return crypto->equal(a, b, SEAL_MAC_SIZE);
}

void seal_free(struct seal *seal)
{
    if (!seal)
        return;
    pthread_mutex_destroy(&seal->lock);
    buffer_free(&seal->wrapped);
    explicit_bzero(seal, sizeof *seal);
    free(seal);
}
