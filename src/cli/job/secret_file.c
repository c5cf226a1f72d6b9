/* Reads files of keys and passphrases, however they were saved. */
#include "cli/job/secret_file.h"

#include "base/bytes.h"
#include "cli/job/infile.h"
#include "cli/job/key_words.h"
#include "cli/output/message.h"
#include "io/fdio.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { MOST_BYTES = 256 << 10 };

static void forget_text(char *text)
{
    if (text)
        explicit_bzero(text, strlen(text));
    free(text);
}

/* NULL on failure. */
static char *read_text(const char *name)
{
    const int fd = infile_open(name);
    if (fd < 0)
        return NULL;
    /* With this much room the buffer never grows, which would leave copies behind. */
    struct buffer bytes = {0};
    struct buffer text = {0};
    bool good =
        buffer_reserve(&bytes, MOST_BYTES + FD_READ_STEP) && fd_read_rest(fd, &bytes, MOST_BYTES);
    fd_drop(fd);
    if (!good && errno == EFBIG) {
        say(infile_name(name),
            "is too large for a file of keys or a passphrase, which has at most %d KiB",
            MOST_BYTES >> 10);
    } else if (!good) {
        say_errno(errno, infile_name(name), "read");
    } else if (bytes_begin(bytes_of(&bytes), BYTES("age-encryption.org/")) ||
               bytes_begin(bytes_of(&bytes), BYTES("-----BEGIN AGE ENCRYPTED"))) {
        say(infile_name(name), "is itself encrypted: in its place give <(age -d FILE)");
        good = false;
    } else {
        good = infile_decode(name, &bytes, NULL, &text);
    }
    buffer_forget(&bytes);
    if (!good)
        buffer_forget(&text);
    return (char *)text.data;
}

/* `file` is NULL for the value of --recipient. */
static bool add_word(struct buffer *keys, const struct key_words *words, harc_key_kind kind,
                     const char *file)
{
    char *key = strndup(words->word, words->length);
    if (!key)
        return say_no_memory();
    const char *flaw = harc_key_flaw(key, kind);
    if (!flaw && buffer_append(keys, &key, sizeof key))
        return true;
    forget_text(key);
    if (!flaw)
        return say_no_memory();
    if (file)
        say(file, "line %zu %s", words->lines_before + 1, flaw);
    else
        say(NULL, "a value of --recipient %s", flaw);
    return false;
}

static bool add_words(struct buffer *keys, const char *text, harc_key_kind kind, const char *file)
{
    const size_t before = keys->size;
    struct key_words words = {.rest = text};
    while (key_words_next(&words, kind))
        if (!add_word(keys, &words, kind, file))
            return false;
    if (keys->size > before)
        return true;
    if (!file)
        say(NULL, "--recipient needs a public key from age-keygen, which begins with age1");
    else if (kind == HARC_KEY_SECRET)
        say(file, "holds no secret key, which is a line that begins with AGE-SECRET-KEY-1");
    else
        say(file, "holds no public key, which is a line that begins with age1");
    return false;
}

bool keys_add_file(struct buffer *keys, const char *name, harc_key_kind kind)
{
    if (strncasecmp(name, "AGE-SECRET-KEY-1", strlen("AGE-SECRET-KEY-1")) == 0) {
        say(NULL,
            "give the name of a key's file, not the secret key: others can see a command line");
        return false;
    }
    char *text = read_text(name);
    const bool added = text && add_words(keys, text, kind, infile_name(name));
    forget_text(text);
    return added;
}

bool keys_add_recipient(struct buffer *keys, const char *value)
{
    if (add_words(keys, value, HARC_KEY_PUBLIC, NULL))
        return true;
    if (access(value, F_OK) == 0)
        say_more("For a file of public keys, use --recipients-file.");
    return false;
}

void keys_wipe(struct buffer *keys)
{
    char **texts = BUFFER_ITEMS(keys, char *);
    for (size_t at = 0; at < BUFFER_COUNT(keys, char *); at++)
        explicit_bzero(texts[at], strlen(texts[at]));
}

void keys_forget(struct buffer *keys)
{
    for (size_t at = 0; at < BUFFER_COUNT(keys, char *); at++)
        forget_text(BUFFER_ITEMS(keys, char *)[at]);
    buffer_free(keys);
}

/* The start of the first line that has more than spaces, or the end of the text. */
static const char *skip_empty_lines(const char *text)
{
    for (;;) {
        const char *end = text + strspn(text, " \t\x1a");
        if (*end != '\n')
            return *end ? text : end;
        text = end + 1;
    }
}

bool passphrase_read_file(const char *name, char passphrase[PASSPHRASE_CAPACITY], bool *more)
{
    char *text = read_text(name);
    if (!text)
        return false;
    const char *line = skip_empty_lines(text);
    const size_t length = strcspn(line, "\n");
    const bool fits = length > 0 && length < PASSPHRASE_CAPACITY;
    if (fits) {
        memcpy(passphrase, line, length);
        passphrase[length] = '\0';
        *more = *skip_empty_lines(line + length) != '\0';
    } else {
        say(infile_name(name), "the first line must hold a passphrase of 1 to %d bytes",
            PASSPHRASE_CAPACITY - 1);
    }
    forget_text(text);
    return fits;
}
