/* Turns tar's words into ones that getopt_long() takes, and its answers into flags. */
#include "cli/tar/parse.h"

#include "base/buffer.h"
#include "cli/output/message.h"

#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* What getopt_long() returns for an operand, and for the first of the command's flags. */
enum { OPERAND = 1, FIRST_FLAG = UCHAR_MAX + 1 };

static const struct {
    const char *typed;
    const char *name;
} synonyms[] = {
    {"get", "extract"},
    {"gunzip", "gzip"},
    {"ungzip", "gzip"},
    {"xform", "transform"},
    {"preserve-permissions", "same-permissions"},
};

enum { SYNONYMS = sizeof synonyms / sizeof *synonyms };

struct tar_parser {
    const struct command *command;
    struct arena *arena;
    struct buffer words; /* Of char *: the argv for getopt_long(). */
    struct buffer letters;
    struct buffer options; /* Of struct option. */
    struct buffer given;   /* Of struct given_flag. */
};

static void add_word(struct tar_parser *parser, const char *word)
{
    buffer_append(&parser->words, &word, sizeof word);
}

static bool add_environment(struct tar_parser *parser)
{
    static const char blanks[] = " \t\n";
    const char *at = getenv("TAR_OPTIONS");
    if (!at)
        return true;
    if (strpbrk(at, "'\"\\$"))
        return say_fail(NULL, "quotes, '\\' and '$' are not supported in TAR_OPTIONS");
    for (at += strspn(at, blanks); *at; at += strspn(at, blanks)) {
        const size_t length = strcspn(at, blanks);
        add_word(parser, arena_text(parser->arena, at, length));
        at += length;
    }
    return true;
}

static bool refuse_letter(char letter)
{
    return say_fail(NULL, "tar's option -%c is not supported", letter);
}

/* In "cfC a.tar src", the values follow the letters in their order. Moves `words` past them. */
static bool add_old_style(struct tar_parser *parser, char *const **words)
{
    const char *letters = *(*words)++;
    for (; *letters; letters++) {
        const struct flag *flag = flag_by_letter(parser->command, *letters);
        if (!flag)
            return refuse_letter(*letters);
        const char word[] = {'-', *letters};
        add_word(parser, arena_text(parser->arena, word, sizeof word));
        if (flag->value && !**words)
            return say_fail(NULL, "the letter '%c' needs a value: %s", *letters, flag->value);
        if (flag->value)
            add_word(parser, *(*words)++);
    }
    return true;
}

static bool gather_words(struct tar_parser *parser, char *const *words)
{
    add_word(parser, "tar");
    if (!add_environment(parser))
        return false;
    if (*words && **words != '-' && !add_old_style(parser, &words))
        return false;
    for (; *words; words++)
        add_word(parser, *words);
    add_word(parser, NULL);
    return true;
}

static void describe_flag(struct tar_parser *parser, const char *name, const struct flag *flag)
{
    struct option option = {.name = name,
                            .has_arg = flag->value ? required_argument : no_argument,
                            .val = FIRST_FLAG + (int)(flag - parser->command->flags)};
    if (strcmp(name, "one-top-level") == 0)
        option.has_arg = optional_argument;
    buffer_append(&parser->options, &option, sizeof option);
}

static const struct flag *flag_named(const struct tar_parser *parser, const char *name)
{
    return flag_by_name(parser->command, name, strlen(name));
}

static void describe_flags(struct tar_parser *parser)
{
    /* Operands come in their places, and a missing value is told from an unknown option. */
    buffer_append_text(&parser->letters, "-:", 2);
    for (const struct flag *flag = parser->command->flags; flag->name; flag++) {
        describe_flag(parser, flag->name, flag);
        const char letter[] = {flag->letter, ':'};
        if (flag->letter)
            buffer_append_text(&parser->letters, letter, flag->value ? 2 : 1);
    }
    for (size_t at = 0; at < SYNONYMS; at++)
        describe_flag(parser, synonyms[at].typed, flag_named(parser, synonyms[at].name));
    buffer_append(&parser->options, &(struct option){0}, sizeof(struct option));
}

static const struct flag *flag_of_code(const struct tar_parser *parser, int code)
{
    if (code == OPERAND)
        return flag_named(parser, "add-file");
    return code >= FIRST_FLAG ? &parser->command->flags[code - FIRST_FLAG]
                              : flag_by_letter(parser->command, (char)code);
}

/* `word` is the last that getopt_long() has finished with. */
static bool refuse_option(const struct tar_parser *parser, int code, const char *word)
{
    if (code == ':')
        say(NULL, "--%s needs a value", flag_of_code(parser, optopt)->name);
    else if (optopt >= FIRST_FLAG)
        say(NULL, "--%s takes no value", flag_of_code(parser, optopt)->name);
    else if (optopt)
        refuse_letter((char)optopt);
    else
        say(NULL, "tar's option %.*s is not supported, or is shortened too far",
            (int)strcspn(word, "="), word);
    return false;
}

static void add_given(struct tar_parser *parser, int code, const char *value)
{
    const struct given_flag given = {flag_of_code(parser, code), value};
    buffer_append(&parser->given, &given, sizeof given);
}

static bool read_words(struct tar_parser *parser)
{
    if (parser->words.failed || parser->letters.failed || parser->options.failed ||
        parser->arena->failed)
        return say_no_memory();
    char *const *words = BUFFER_ITEMS(&parser->words, char *);
    const int count = (int)BUFFER_COUNT(&parser->words, char *) - 1;
    for (;;) {
        const int code = getopt_long(count, words, buffer_text(&parser->letters),
                                     BUFFER_ITEMS(&parser->options, struct option), NULL);
        if (code == -1)
            break;
        if (code == '?' || code == ':')
            return refuse_option(parser, code, words[optind - 1]);
        add_given(parser, code, optarg);
    }
    for (int at = optind; at < count; at++)
        add_given(parser, OPERAND, words[at]);
    return !parser->given.failed || say_no_memory();
}

bool tar_parse(struct args *args, const struct command *command, struct arena *arena,
               char *const *words)
{
    struct tar_parser parser = {.command = command, .arena = arena};
    describe_flags(&parser);
    const bool good = gather_words(&parser, words) && read_words(&parser);
    *args = (struct args){.command = command,
                          .flags = BUFFER_ITEMS(&parser.given, struct given_flag),
                          .flag_count = BUFFER_COUNT(&parser.given, struct given_flag)};
    buffer_free(&parser.words);
    buffer_free(&parser.letters);
    buffer_free(&parser.options);
    return good;
}
