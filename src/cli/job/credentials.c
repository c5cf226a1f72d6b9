/* Turns the flags for keys and passphrases into the library's options. */
#include "cli/job/credentials.h"

#include "cli/job/infile.h"
#include "cli/output/message.h"

#include <stdlib.h>
#include <string.h>

/* What the command line gives. It is wiped when no archive needs it, or the program ends. */
static struct {
    enum { UNREAD, READ, REFUSED } state;
    struct buffer identities;
    struct buffer recipients;
    struct known_passphrase passphrase;
    size_t holders; /* The archives that may yet need a secret. An output counts from the start. */
} given;

static void forget(void)
{
    keys_forget(&given.identities);
    keys_forget(&given.recipients);
    explicit_bzero(&given.passphrase, sizeof given.passphrase);
}

static bool read_flag(const char *name, const char *value)
{
    if (strcmp(name, "identity") == 0)
        return keys_add_file(&given.identities, value, HARC_KEY_SECRET);
    if (strcmp(name, "recipients-file") == 0)
        return keys_add_file(&given.recipients, value, HARC_KEY_PUBLIC);
    if (strcmp(name, "recipient") == 0)
        return keys_add_recipient(&given.recipients, value);
    if (strcmp(name, "passphrase-file") != 0)
        return true;
    given.passphrase.file = infile_name(value);
    return passphrase_read_file(value, given.passphrase.text, &given.passphrase.file_has_more);
}

static bool writes_archive(const struct args *args)
{
    return command_has_flag(args->command, "encrypt");
}

/* The commands that copy one archive into another are those that can be told to decrypt. */
static bool copies_archives(const struct args *args)
{
    return command_has_flag(args->command, "decrypt");
}

static bool read_flags_once(const struct args *args)
{
    if (given.state == UNREAD) {
        atexit(forget);
        given.state = READ;
        given.holders = writes_archive(args);
        for (size_t at = 0; at < args->flag_count && given.state == READ; at++)
            if (!read_flag(args->flags[at].flag->name, args->flags[at].value))
                given.state = REFUSED;
    }
    return given.state == READ;
}

void credentials_release(struct passphrase *passphrase)
{
    if (!passphrase->holds_secrets)
        return;
    passphrase->holds_secrets = false;
    explicit_bzero(passphrase->text, sizeof passphrase->text);
    given.holders--;
    if (given.holders > 0)
        return;
    keys_wipe(&given.identities);
    explicit_bzero(given.passphrase.text, sizeof given.passphrase.text);
}

static void release_when_unlocked(void *passphrase)
{
    credentials_release(passphrase);
}

/* Unless it may be meant for an input, a passphrase can only be meant for the output. */
static bool passphrase_is_for_output(const struct args *args)
{
    return args_has(args, "encrypt") ||
           (given.passphrase.file && writes_archive(args) && !copies_archives(args));
}

bool credentials_for_reading(harc_read_options *options, struct passphrase *passphrase,
                             const struct args *args, struct watch *watch, const char *archive)
{
    *passphrase =
        (struct passphrase){.known = &given.passphrase, .watch = watch, .archive = archive};
    if (!read_flags_once(args))
        return false;
    options->identities = BUFFER_ITEMS(&given.identities, const char *const);
    options->identity_count = BUFFER_COUNT(&given.identities, char *);
    if (given.passphrase.file && !passphrase_is_for_output(args))
        options->flags |= HARC_READ_ONLY_ENCRYPTED;
    passphrase->holds_secrets = true;
    given.holders++;
    options->unlocked = release_when_unlocked;
    options->passphrase = passphrase_to_try;
    options->passphrase_context = passphrase;
    return true;
}

/* An output that keeps its input's key would leave one of the two unused. */
static bool says_what_keys_are_for(const struct args *args)
{
    static const char *const choices[] = {"encrypt", "decrypt", "recipient", "recipients-file"};
    if (!copies_archives(args) || !args_has(args, "identity") || !args_has(args, "passphrase-file"))
        return true;
    for (size_t at = 0; at < sizeof choices / sizeof *choices; at++)
        if (args_has(args, choices[at]))
            return true;
    say(NULL,
        "with both --identity and --passphrase-file, choose the output's key: give --encrypt, "
        "--recipient or --decrypt");
    return false;
}

static bool flags_agree(const struct args *args)
{
    static const char *const public_keys[] = {"recipient", "recipients-file"};
    for (size_t at = 0; at < sizeof public_keys / sizeof *public_keys; at++)
        if (!args_exclusive(args, "decrypt", public_keys[at]) ||
            (!copies_archives(args) && !args_exclusive(args, "passphrase-file", public_keys[at])))
            return false;
    return args_exclusive(args, "decrypt", "encrypt") && says_what_keys_are_for(args);
}

bool credentials_for_writing(harc_write_options *options, struct passphrase *passphrase,
                             const struct args *args, struct watch *watch, const char *archive)
{
    *passphrase =
        (struct passphrase){.known = &given.passphrase, .watch = watch, .archive = archive};
    if (!flags_agree(args))
        return false;
    if (!read_flags_once(args))
        return false;
    options->recipients = BUFFER_ITEMS(&given.recipients, const char *const);
    options->recipient_count = BUFFER_COUNT(&given.recipients, char *);
    passphrase->holds_secrets = true;
    if (options->recipient_count == 0 && passphrase_is_for_output(args)) {
        options->passphrase = passphrase_to_set;
        options->passphrase_context = passphrase;
    }
    return true;
}

void credentials_advise(const struct passphrase *passphrase, const struct args *args,
                        harc_status status)
{
    const struct watch *watch = passphrase->watch;
    if (!watch)
        return;
    if (status == HARC_UNSAFE && given.passphrase.file && given.identities.size == 0) {
        say_more(copies_archives(args)
                     ? "To encrypt the output with it, add --encrypt."
                     : "If it is meant to be plain, leave out --passphrase-file.");
    } else if (passphrase_was_needed(passphrase)) {
        if (watch_saw(watch, HARC_ENCRYPTED) && !*given.passphrase.text)
            say_more("Give the passphrase at a terminal, or with --passphrase-file FILE.");
    } else if (status == HARC_OK && given.passphrase.file && !watch->quiet &&
               !args_has(args, "encrypt")) {
        say(passphrase->archive, "needed no passphrase, so --passphrase-file was not used");
    }
}
