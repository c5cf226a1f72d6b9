/* The text that begins an age file (age-encryption.org/v1): its stanzas and their MAC. */
#ifndef HARC_SEAL_AGE_HEADER_H
#define HARC_SEAL_AGE_HEADER_H

#include "base/buffer.h"
#include "formats/harc/seal/crypto.h"

enum { AGE_FILE_KEY_SIZE = 16, AGE_BODY_SIZE = AGE_FILE_KEY_SIZE + TAG_SIZE };

enum stanza_kind { STANZA_X25519, STANZA_SCRYPT, STANZA_OTHER };

/* The file key, wrapped for one reader. Of another kind, only that is known. */
struct stanza {
    enum stanza_kind kind;
    uint8_t share[KEY_SIZE]; /* X25519: the writer's ephemeral public key. */
    uint8_t salt[SALT_SIZE]; /* scrypt. */
    unsigned cost;           /* scrypt: the base-2 logarithm of its work factor. */
    uint8_t body[AGE_BODY_SIZE];
};

struct age_header {
    struct buffer stanzas; /* Of struct stanza. */
    struct bytes covered;  /* What the MAC covers. */
    uint8_t mac[KEY_SIZE];
    struct bytes payload; /* All that follows the header. */
};

/* False if the file is malformed or, with `stanzas` failed, if memory runs out. The header points
 * into `file`, and the caller frees `stanzas` either way. */
bool age_header_parse(struct age_header *header, struct bytes file);

/* These write a header in order, and a failure shows in the buffer. The MAC covers what `out` holds
 * after age_put_end(). */
void age_put_version(struct buffer *out);
void age_put_stanza(struct buffer *out, const struct stanza *stanza);
void age_put_end(struct buffer *out);
void age_put_mac(struct buffer *out, const uint8_t mac[KEY_SIZE]);

#endif
