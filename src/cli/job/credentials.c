/* Turns the flags for keys and passphrases into the library's options. */
#include "cli/job/credentials.h"

#include "cli/job/infile.h"
#include "cli/output/message.h"

#include <stdlib.h>
#include <string.h>

/* What the command line gives. It is wiped when the program ends. */
static struct {
    enum { UNREAD, READ, REFUSED } state;
    struct buffer identities;
    struct buffer recipients;
    struct known_passphrase passphrase;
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

static bool read_flags_once(const struct args *args)
{
    if (given.state == UNREAD) {
        atexit(forget);
        given.state = READ;
        for (size_t at = 0; at < args->flag_count && given.state == READ; at++)
            if (!read_flag(args->flags[at].flag->name, args->flags[at].value))
                given.state = REFUSED;
    }
    return given.state == READ;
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
    options->passphrase = passphrase_to_try;
    options->passphrase_context = passphrase;
    return true;
}

/* The commands that copy one archive into another are those that can be told to decrypt. */
static bool copies_archives(const struct args *args)
{
    return command_has_flag(args->command, "decrypt");
}

static bool flags_agree(const struct args *args)
{
    static const char *const public_keys[] = {"recipient", "recipients-file"};
    for (size_t at = 0; at < sizeof public_keys / sizeof *public_keys; at++)
        if (!args_exclusive(args, "decrypt", public_keys[at]) ||
            (!copies_archives(args) && !args_exclusive(args, "passphrase-file", public_keys[at])))
            return false;
    return args_exclusive(args, "decrypt", "encrypt");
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
    /* Unless it may be meant for another archive, a passphrase can only be meant for this one. */
    const bool implied = given.passphrase.file && !copies_archives(args);
    if (options->recipient_count == 0 && (implied || args_has(args, "encrypt"))) {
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
    if (passphrase_was_needed(passphrase)) {
        if (watch_saw(watch, HARC_ENCRYPTED) && !*given.passphrase.text)
            say_more("Give the passphrase at a terminal, or with --passphrase-file FILE.");
    } else if (status == HARC_OK && given.passphrase.file && !watch->quiet &&
               !args_has(args, "encrypt")) {
        say(passphrase->archive, "needed no passphrase, so --passphrase-file was not used");
    }
}
