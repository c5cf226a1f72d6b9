/* Fuzzes the parsers of age files and of key files. The first byte picks one. */
#include "cli/job/key_words.h"
#include "formats/harc/seal/age.h"
#include "formats/harc/seal/key_text.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

enum { MOST_COST = 4, MOST_STANZAS = 8 };

/* The parser accepts one spelling of each header, so writing it again gives the same bytes. */
static void write_again(const struct age_header *header, struct bytes file)
{
    struct buffer again = {0};
    age_put_version(&again);
    bool known = true;
    for (size_t at = 0; at < BUFFER_COUNT(&header->stanzas, struct stanza); at++) {
        const struct stanza *stanza = &BUFFER_ITEMS(&header->stanzas, const struct stanza)[at];
        known &= stanza->kind != STANZA_OTHER && stanza->cost < 100;
        age_put_stanza(&again, stanza);
    }
    age_put_end(&again);
    REQUIRE(!known || again.size == header->covered.size);
    age_put_mac(&again, header->mac);
    buffer_append(&again, header->payload.data, header->payload.size);
    REQUIRE(!known || (again.size == file.size && memcmp(again.data, file.data, file.size) == 0));
    buffer_free(&again);
}

/* A seed wraps 32 bytes of "k" for the identity of 32 bytes of 0x42. */
static void unwrap(const struct age_header *header)
{
    const struct stanza *first = BUFFER_ITEMS(&header->stanzas, const struct stanza);
    uint8_t identity[KEY_SIZE];
    uint8_t key[KEY_SIZE];
    memset(identity, 0x42, sizeof identity);
    struct job job;
    job_init(&job, NULL, 1);
    crypto = harc_crypto_entry();
    const enum unwrap_result result = first->kind == STANZA_SCRYPT && first->cost <= MOST_COST
                                          ? age_unwrap_with_passphrase(&job, header, "word", key)
                                          : age_unwrap_with_identity(&job, header, identity, key);
    REQUIRE(result != UNWRAP_FAILED && !job_failed(&job));
    for (size_t at = 0; result == UNWRAP_DONE && at < KEY_SIZE; at++)
        REQUIRE(key[at] == 'k');
    job_destroy(&job);
}

static void fuzz_age_file(struct bytes file)
{
    struct age_header header;
    if (age_header_parse(&header, file)) {
        write_again(&header, file);
        if (BUFFER_COUNT(&header.stanzas, struct stanza) <= MOST_STANZAS)
            unwrap(&header);
    }
    buffer_free(&header.stanzas);
}

static void fuzz_key_file(struct bytes file, harc_key_kind kind)
{
    char *text = strndup((const char *)file.data, file.size);
    struct key_words words = {.rest = text};
    while (key_words_next(&words, kind)) {
        char *word = strndup(words.word, words.length);
        REQUIRE(strlen(word) == words.length && !strpbrk(word, " #\n"));
        uint8_t key[KEY_SIZE];
        if (!key_parse(word, kind, key))
            REQUIRE(words.length == (kind == HARC_KEY_SECRET ? 74 : 62));
        free(word);
    }
    REQUIRE(*words.rest == '\0');
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const struct bytes file = {data + 1, size - 1};
    if (data[0] == 'p' || data[0] == 's')
        fuzz_key_file(file, data[0] == 's' ? HARC_KEY_SECRET : HARC_KEY_PUBLIC);
    else
        fuzz_age_file(file);
    return 0;
}
