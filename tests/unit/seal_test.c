/* Keys, age files and sealed frames, below the container. */
#include "formats/harc/seal/age.h"
#include "formats/harc/seal/archive_key.h"
#include "formats/harc/seal/key_text.h"
#include "formats/harc/seal/seal.h"
#include "tests/unit/library_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The example pair of age's specification, whose secret is 32 bytes of 0x42. */
#define SECRET "AGE-SECRET-KEY-1GFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPYYSJZGFPQ4EGAEX"
#define PUBLIC "age1zvkyg2lqzraa2lnjvqej32nkuu0ues2s82hzrye869xeexvn73equnujwj"
#define OTHER_SECRET "AGE-SECRET-KEY-1W20WE5YFVC5K7SCQSLY4CE8XKVG7PKNCH8MFN058XA3NDL8TKP4ST3KL36"
#define OTHER_PUBLIC "age1ky3weqh0ucvlflvfm6dv2gv3kuvp2d4vvzvt3vexnlzug0ktwcss2se35u"

/* Base64 of 16 and of 32 zero bytes. */
#define ZEROS_16 "AAAAAAAAAAAAAAAAAAAAAA"
#define ZEROS_32 "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
#define FULL_LINE "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA\n"
#define X25519 "-> X25519 " ZEROS_32 "\n" ZEROS_32 "\n"
#define SCRYPT(cost) "-> scrypt " ZEROS_16 " " cost "\n" ZEROS_32 "\n"
#define HEADER(stanzas) "age-encryption.org/v1\n" stanzas "--- " ZEROS_32 "\n"

enum { CHEAP_COST = 4, SIZE = 100 };

static struct notes notes;
static struct job job;

static int start(void **state)
{
    (void)state;
    notes = (struct notes){0};
    const harc_monitor monitor = monitor_into(&notes);
    job_init(&job, &monitor, 1);
    crypto = harc_crypto_entry();
    return 0;
}

static struct seal *seal_for(const char *const *recipients, size_t count)
{
    harc_write_options options = HARC_INIT(harc_write_options);
    options.recipients = recipients;
    options.recipient_count = count;
    return seal_create(&job, "a", &options);
}

static const char *next_answer(void *context)
{
    const char *const **answers = context;
    return **answers ? *(*answers)++ : NULL;
}

struct one_copy {
    struct key_copies copies;
    struct bytes file;
};

static bool get_only_copy(struct key_copies *copies, size_t number, bool follows_damage,
                          struct bytes *wrapped)
{
    (void)follows_damage;
    *wrapped = ((struct one_copy *)copies)->file;
    return number == 0;
}

/* `answers` ends with NULL. */
static harc_status unlock(const void *file, size_t size, const char *identity,
                          const char *const *answers)
{
    harc_read_options options = HARC_INIT(harc_read_options);
    options.identities = &identity;
    options.identity_count = identity != NULL;
    options.passphrase = answers ? next_answer : NULL;
    options.passphrase_context = &answers;
    job_restart(&job);
    notes.message[0] = '\0';
    struct seal *seal;
    struct one_copy one = {{get_only_copy}, {file, size}};
    const harc_status status = seal_unlock(&seal, &job, "a", &one.copies, &options);
    assert_int_equal(seal != NULL, status == HARC_OK);
    seal_free(seal);
    return status;
}

static void keys_match_the_example_of_the_specification(void **state)
{
    (void)state;
    uint8_t secret[KEY_SIZE], expected[KEY_SIZE], point[KEY_SIZE];
    memset(expected, 0x42, sizeof expected);
    assert_null(key_parse(SECRET, HARC_KEY_SECRET, secret));
    assert_memory_equal(secret, expected, KEY_SIZE);
    assert_null(key_parse(PUBLIC, HARC_KEY_PUBLIC, expected));
    assert_true(crypto->x25519_public(&job, secret, point));
    assert_memory_equal(point, expected, KEY_SIZE);
}

static void a_key_with_any_character_changed_or_cut_off_is_refused(void **state)
{
    (void)state;
    uint8_t key[KEY_SIZE];
    for (size_t at = 0; at < strlen(PUBLIC); at++) {
        for (int c = 0; c < 256; c++) {
            char text[] = PUBLIC;
            text[at] = (char)c;
            const bool same = strcasecmp(text, PUBLIC) == 0;
            assert_int_equal(key_parse(text, HARC_KEY_PUBLIC, key) == NULL, same);
        }
    }
    assert_holds(key_parse(PUBLIC, HARC_KEY_SECRET, key), "is a public key");
    assert_holds(key_parse(SECRET, HARC_KEY_PUBLIC, key), "is a secret key");
    assert_holds(key_parse("ssh-ed25519 AAAA", HARC_KEY_PUBLIC, key), "cannot use");
}

static void headers_are_parsed_strictly(void **state)
{
    (void)state;
    static const struct {
        bool valid;
        const char *text;
    } cases[] = {
        {true, HEADER(X25519)},
        {true, HEADER(SCRYPT("18"))},
        {true, HEADER("-> other a b c d\n\n" X25519)},
        {true, HEADER("-> other\n" FULL_LINE "AA\n")},
        {true, HEADER("-> other\n" FULL_LINE "\n")},
        {false, HEADER("")},
        {false, HEADER("-> other\n" FULL_LINE)},
        {false, HEADER("-> other\nA" FULL_LINE "\n")},
        {false, HEADER("-> other\nA\n")},
        {false, HEADER("-> other\nAB\n")},
        {false, HEADER("-> other\nAA==\n")},
        {false, HEADER("-> other  a\n\n")},
        {false, HEADER("-> other \n\n")},
        {false, HEADER("-> other\r\n\n")},
        {false, HEADER("-> X25519 " ZEROS_32 " more\n" ZEROS_32 "\n")},
        {false, HEADER("-> X25519 " ZEROS_16 "\n" ZEROS_32 "\n")},
        {false, HEADER("-> X25519 " ZEROS_32 "\n" ZEROS_32 "A\n")},
        {false, HEADER(SCRYPT("018"))},
        {false, HEADER(SCRYPT("0"))},
        {false, HEADER(SCRYPT("+18"))},
        {false, HEADER(SCRYPT("18") X25519)},
        {false, HEADER(X25519 SCRYPT("18"))},
        {false, "age-encryption.org/v2\n" X25519 "--- " ZEROS_32 "\n"},
        {false, "age-encryption.org/v1\n" X25519 "--- " ZEROS_32},
    };
    for (size_t at = 0; at < sizeof cases / sizeof *cases; at++) {
        struct age_header header;
        const struct bytes file = {(const uint8_t *)cases[at].text, strlen(cases[at].text)};
        if (age_header_parse(&header, file) != cases[at].valid)
            fail_msg("misjudged:\n%s", cases[at].text);
        buffer_free(&header.stanzas);
    }
}

static void a_wrong_key_a_missing_key_and_damage_differ(void **state)
{
    (void)state;
    struct seal *seal = seal_for((const char *[]){PUBLIC}, 1);
    const struct buffer *file = seal_wrapped_key(seal);
    assert_int_equal(unlock(file->data, file->size, SECRET, NULL), HARC_OK);
    assert_int_equal(unlock(file->data, file->size, OTHER_SECRET, NULL), HARC_ENCRYPTED);
    assert_holds(notes.message, "a: the identity is wrong");
    assert_int_equal(unlock(file->data, file->size, NULL, NULL), HARC_ENCRYPTED);
    assert_holds(notes.message, "no identity was given");
    assert_int_equal(unlock(file->data, file->size, PUBLIC, NULL), HARC_INVALID);
    assert_holds(notes.message, "identity number 1 is a public key");
    assert_int_equal(unlock(file->data, file->size - 1, SECRET, NULL), HARC_DAMAGED);
    assert_string_equal(notes.message, "");
    seal_free(seal);
}

static void an_age_file_with_any_byte_changed_does_not_open(void **state)
{
    (void)state;
    struct seal *seal = seal_for((const char *[]){OTHER_PUBLIC, PUBLIC}, 2);
    const struct buffer *file = seal_wrapped_key(seal);
    assert_int_equal(unlock(file->data, file->size, OTHER_SECRET, NULL), HARC_OK);
    assert_int_equal(unlock(file->data, file->size, SECRET, NULL), HARC_OK);
    for (size_t at = 0; at < file->size; at++) {
        file->data[at] ^= 1;
        const harc_status status = unlock(file->data, file->size, SECRET, NULL);
        assert_true(status == HARC_DAMAGED || status == HARC_ENCRYPTED);
        file->data[at] ^= 1;
    }
    seal_free(seal);
}

static void a_passphrase_is_asked_for_until_it_is_right_or_repeated(void **state)
{
    (void)state;
    struct buffer file = {0};
    assert_true(age_wrap_for_passphrase(&job, (uint8_t[KEY_SIZE]){1}, "right", CHEAP_COST, &file));
    assert_int_equal(unlock(file.data, file.size, NULL, (const char *[]){"a", "b", "right", NULL}),
                     HARC_OK);
    assert_int_equal(unlock(file.data, file.size, NULL, (const char *[]){"a", "a", "right", NULL}),
                     HARC_ENCRYPTED);
    assert_holds(notes.message, "the passphrase is wrong");
    assert_int_equal(unlock(file.data, file.size, NULL, (const char *[]){NULL}), HARC_ENCRYPTED);
    assert_holds(notes.message, "no passphrase was given");
    buffer_free(&file);
}

static void a_hostile_age_file_costs_nothing(void **state)
{
    (void)state;
    static const struct {
        harc_status status;
        const char *text;
    } cases[] = {
        {HARC_OVER_LIMIT, HEADER(SCRYPT("21"))},
        {HARC_OVER_LIMIT, HEADER(SCRYPT("4294967300"))},
        {HARC_UNSUPPORTED, HEADER("-> ssh-rsa a\n\n")},
        {HARC_DAMAGED, HEADER(X25519)}, /* Its share is a point of low order. */
    };
    for (size_t at = 0; at < sizeof cases / sizeof *cases; at++)
        assert_int_equal(
            unlock(cases[at].text, strlen(cases[at].text), SECRET, (const char *[]){"word", NULL}),
            cases[at].status);
}

static const struct frame sample = {.id = 7,
                                    .offset = 4096,
                                    .group = 3,
                                    .stored = SIZE + SEAL_OVERHEAD,
                                    .decoded = 500,
                                    .version = 2,
                                    .type = 2,
                                    .flags = 2};

/* Opens a copy, and checks that it gives the plain bytes or none. */
static bool opens(struct seal *seal, const struct frame *frame, const uint8_t *sealed,
                  const uint8_t *plain)
{
    static const uint8_t zeros[SIZE];
    uint8_t copy[SIZE + SEAL_OVERHEAD];
    memcpy(copy, sealed, sizeof copy);
    const bool authentic = seal_open(seal, &job, frame, copy);
    assert_memory_equal(copy + SEAL_SALT_SIZE, authentic ? plain : zeros,
                        frame->stored - SEAL_OVERHEAD);
    assert_false(job_failed(&job));
    return authentic;
}

static void a_frame_is_bound_to_its_bytes_its_fields_and_its_key(void **state)
{
    (void)state;
    struct seal *seal = seal_for((const char *[]){PUBLIC}, 1);
    struct seal *stranger = seal_for((const char *[]){PUBLIC}, 1);
    uint8_t *plain = noise(SIZE, 1);
    uint8_t sealed[SIZE + SEAL_OVERHEAD];
    assert_true(seal_frame(seal, &job, &sample, plain, SIZE, sealed));
    assert_true(opens(seal, &sample, sealed, plain));
    assert_false(opens(stranger, &sample, sealed, plain));
    for (size_t at = 0; at < sizeof sealed; at++) {
        sealed[at] ^= 0x80;
        assert_false(opens(seal, &sample, sealed, plain));
        sealed[at] ^= 0x80;
    }
    struct frame changed[] = {sample, sample, sample, sample, sample, sample, sample, sample};
    changed[0].version++;
    changed[1].type++;
    changed[2].flags++;
    changed[3].id ^= 1ULL << 63;
    changed[4].offset ^= 1ULL << 62;
    changed[5].stored--;
    changed[6].decoded++;
    changed[7].group ^= 1ULL << 62;
    for (size_t at = 0; at < sizeof changed / sizeof *changed; at++)
        assert_false(opens(seal, &changed[at], sealed, plain));
    free(plain);
    seal_free(stranger);
    seal_free(seal);
}

/* There are more runs than a seal remembers keys. */
static void each_run_has_a_key_of_its_own(void **state)
{
    (void)state;
    struct seal *seal = seal_for((const char *[]){PUBLIC}, 1);
    uint8_t *plain = noise(SIZE, 2);
    uint8_t first[SIZE + SEAL_OVERHEAD], sealed[SIZE + SEAL_OVERHEAD];
    assert_true(seal_frame(seal, &job, &sample, plain, SIZE, first));
    for (int run = 0; run < 1500; run++) {
        struct seal *copy = seal_copy(seal, &job);
        memcpy(sealed + SEAL_SALT_SIZE, plain, SIZE);
        assert_true(seal_frame(copy, &job, &sample, sealed + SEAL_SALT_SIZE, SIZE, sealed));
        assert_memory_not_equal(sealed + SEAL_SALT_SIZE, first + SEAL_SALT_SIZE, SIZE);
        assert_true(opens(seal, &sample, sealed, plain));
        assert_true(opens(seal, &sample, first, plain));
        seal_free(copy);
    }
    free(plain);
    seal_free(seal);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(keys_match_the_example_of_the_specification, start),
        cmocka_unit_test_setup(a_key_with_any_character_changed_or_cut_off_is_refused, start),
        cmocka_unit_test_setup(headers_are_parsed_strictly, start),
        cmocka_unit_test_setup(a_wrong_key_a_missing_key_and_damage_differ, start),
        cmocka_unit_test_setup(an_age_file_with_any_byte_changed_does_not_open, start),
        cmocka_unit_test_setup(a_passphrase_is_asked_for_until_it_is_right_or_repeated, start),
        cmocka_unit_test_setup(a_hostile_age_file_costs_nothing, start),
        cmocka_unit_test_setup(a_frame_is_bound_to_its_bytes_its_fields_and_its_key, start),
        cmocka_unit_test_setup(each_run_has_a_key_of_its_own, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
