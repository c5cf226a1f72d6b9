/* Reads X25519 keys in the form that age-keygen prints, which is the Bech32 of BIP 173. */
#include "formats/harc/seal/key_text.h"

#include <string.h>

enum { KEY_DIGITS = 52, CHECK_DIGITS = 6, DIGIT_BITS = 5 };

/* Each ends with Bech32's separator. */
static const char public_prefix[] = "age1";
static const char secret_prefix[] = "age-secret-key-1";

/* Unlike tolower(), it does not depend on the locale. */
static char lower(char c)
{
    return c >= 'A' && c <= 'Z' ? (char)(c - 'A' + 'a') : c;
}

static bool begins(const char *text, const char *prefix)
{
    for (size_t at = 0; prefix[at]; at++)
        if (lower(text[at]) != prefix[at])
            return false;
    return true;
}

static uint32_t checksum_step(uint32_t sum, uint32_t digit)
{
    static const uint32_t generator[] = {0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd,
                                         0x2a1462b3};
    uint32_t next = (sum & 0x1ffffff) << DIGIT_BITS ^ digit;
    for (unsigned bit = 0; bit < DIGIT_BITS; bit++)
        if (sum >> (25 + bit) & 1)
            next ^= generator[bit];
    return next;
}

static uint32_t checksum_of_prefix(const char *prefix)
{
    const size_t length = strlen(prefix) - 1;
    uint32_t sum = 1;
    for (size_t at = 0; at < length; at++)
        sum = checksum_step(sum, (uint32_t)prefix[at] >> DIGIT_BITS);
    sum = checksum_step(sum, 0);
    for (size_t at = 0; at < length; at++)
        sum = checksum_step(sum, (uint32_t)prefix[at] & 31);
    return sum;
}

static const char *decode(const char *digits, const char *prefix, uint8_t key[KEY_SIZE])
{
    static const char alphabet[] = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
    const size_t length = strlen(digits);
    if (length != KEY_DIGITS + CHECK_DIGITS)
        return length < KEY_DIGITS + CHECK_DIGITS ? "is too short for a key: a part is missing"
                                                  : "is too long for a key";
    uint32_t sum = checksum_of_prefix(prefix);
    uint32_t bits = 0;
    unsigned count = 0;
    for (size_t at = 0; at < length; at++) {
        const char *found = strchr(alphabet, lower(digits[at]));
        if (!found)
            return "is mistyped: it has a character that no key has";
        const uint32_t digit = (uint32_t)(found - alphabet);
        sum = checksum_step(sum, digit);
        if (at >= KEY_DIGITS)
            continue;
        bits = bits << DIGIT_BITS | digit;
        count += DIGIT_BITS;
        if (count >= 8) {
            count -= 8;
            *key++ = (uint8_t)(bits >> count);
            bits &= (1U << count) - 1;
        }
    }
    return sum == 1 && bits == 0 ? NULL : "is mistyped: its checksum is wrong";
}

/* Such a recipient names its kind before a second separator, as in "age1yubikey1". */
static bool is_another_kind_of_recipient(const char *text)
{
    const char *digits = text + strlen(public_prefix);
    return strlen(digits) > KEY_DIGITS + CHECK_DIGITS && strchr(digits, '1');
}

const char *key_parse(const char *text, harc_key_kind kind, uint8_t key[KEY_SIZE])
{
    static const char unsupported[] =
        "is a kind of key that harc cannot use: it takes only the X25519 keys of age-keygen";
    if (begins(text, secret_prefix))
        return kind == HARC_KEY_SECRET
                   ? decode(text + strlen(secret_prefix), secret_prefix, key)
                   : "is a secret key, not a public one: `age-keygen -y` gives its public key";
    if (begins(text, public_prefix)) {
        if (kind == HARC_KEY_SECRET)
            return "is a public key, but reading needs the secret one, AGE-SECRET-KEY-1...";
        return is_another_kind_of_recipient(text)
                   ? unsupported
                   : decode(text + strlen(public_prefix), public_prefix, key);
    }
    if (begins(text, "age-secret-key-") || begins(text, "age-plugin-") || begins(text, "ssh-") ||
        begins(text, "-----begin "))
        return unsupported;
    return kind == HARC_KEY_SECRET
               ? "is not a secret key from age-keygen, which begins with AGE-SECRET-KEY-1"
               : "is not a public key from age-keygen, which begins with age1";
}
