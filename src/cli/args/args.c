/* Reads a command line against a command's description. Flags may follow operands. A long flag is
 * never matched by its beginning, so that a new flag cannot change what a script means. */
#include "cli/args/args.h"

#include "cli/output/message.h"
#include "cli/output/units.h"
#include "text/suggest.h"

#include <ctype.h>
#include <harc/harc.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct flag help_flag = {'h', "help", NULL, NULL};

/* What tar, make and others call the same flags. */
static const struct {
    const char *typed;
    const char *name;
} synonyms[] = {
    {"overwrite", "force"},
    {"skip-old-files", "skip-existing"},
    {"follow-symlinks", "dereference"},
    {"jobs", "threads"},
};

struct args_parser {
    struct args *args;
    struct buffer flags;
    char *const *next;
    char *const *end;
};

static bool is_word(const char *word, const char *text, size_t length)
{
    return strlen(word) == length && memcmp(word, text, length) == 0;
}

const struct flag *flag_by_letter(const struct command *command, char letter)
{
    for (const struct flag *flag = command->flags; flag->name; flag++)
        if (flag->letter == letter)
            return flag;
    return letter == help_flag.letter ? &help_flag : NULL;
}

const struct flag *flag_by_name(const struct command *command, const char *name, size_t length)
{
    for (size_t i = 0; i < sizeof synonyms / sizeof *synonyms; i++) {
        if (is_word(synonyms[i].typed, name, length)) {
            name = synonyms[i].name;
            length = strlen(name);
        }
    }
    for (const struct flag *flag = command->flags; flag->name; flag++)
        if (is_word(flag->name, name, length))
            return flag;
    return is_word(help_flag.name, name, length) ? &help_flag : NULL;
}

bool command_has_flag(const struct command *command, const char *name)
{
    return flag_by_name(command, name, strlen(name)) != NULL;
}

/* As gzip, zstd, zip and 7-Zip take a level: "-9", "--level=19", "-mx9". */
static bool asks_for_level(const char *name)
{
    static const char *const names[] = {"level", "compression-level", "ultra", "extreme"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    const char *last = *name ? name + strlen(name) - 1 : name;
    return isdigit((uint8_t)*last) || strncmp(name, "mx", 2) == 0;
}

/* Reports the unknown flag `typed`, and suggests the long name that is nearest to `meant`. */
static bool refuse_flag(const struct command *command, const char *typed, size_t length,
                        const char *meant)
{
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(meant, "="), meant);
    if (asks_for_level(name) && command_has_flag(command, "best")) {
        say(NULL, "%s has no option for a level alone", command->name);
        say_more("Type --fast or --best, or a codec with its level: -c zstd:level=19 for a .harc,");
        say_more("-c deflate:level=9 for a .zip, or -c gzip:level=9 for a .tar.gz.");
        return false;
    }
    struct suggestion suggestion = {.typed = name};
    for (const struct flag *flag = command->flags; flag->name; flag++)
        suggestion_add(&suggestion, flag->name);
    suggestion_add(&suggestion, help_flag.name);
    /* "--no-same-owner" is near to "--same-owner", and means the opposite. */
    if (suggestion.nearest &&
        (strncmp(suggestion.nearest, "no-", 3) != 0 || strcmp(suggestion.nearest + 3, name) != 0))
        say(NULL, "%s has no option '%.*s' (did you mean '--%s'?)", command->name, (int)length,
            typed, suggestion.nearest);
    else
        say(NULL, "%s has no option '%.*s'", command->name, (int)length, typed);
    say_more("'harc %s --help' lists its options.", command->name);
    return false;
}

/* `value` is what was joined to the flag, or NULL. */
static bool take_flag(struct args_parser *parser, const struct flag *flag, const char *value)
{
    if (value && !flag->value) {
        say(NULL, "--%s takes no value", flag->name);
        return false;
    }
    if (!value && flag->value) {
        if (parser->next == parser->end) {
            say(NULL, "--%s needs a value: --%s %s", flag->name, flag->name, flag->value);
            return false;
        }
        value = *parser->next++;
    }
    /* An unset variable, as in -C "$DIR", may not pass for the current folder. */
    if (value && !*value && (strcmp(flag->value, "DIR") == 0 || strcmp(flag->value, "FILE") == 0)) {
        say(NULL, "--%s is given an empty name", flag->name);
        return false;
    }
    if (flag == &help_flag)
        parser->args->help = true;
    const struct given_flag given = {flag, value};
    if (!buffer_append(&parser->flags, &given, sizeof given))
        return say_no_memory();
    return true;
}

static bool take_long_flag(struct args_parser *parser, const char *word)
{
    const size_t length = strcspn(word, "=");
    const struct flag *flag = flag_by_name(parser->args->command, word + 2, length - 2);
    if (!flag)
        return refuse_flag(parser->args->command, word, length, word + 2);
    return take_flag(parser, flag, word[length] ? word + length + 1 : NULL);
}

static bool take_short_flags(struct args_parser *parser, const char *word)
{
    const struct command *command = parser->args->command;
    /* "-force" would otherwise be read as letters. */
    const size_t length = strcspn(word, "=");
    if (length > 3 && flag_by_name(command, word + 1, length - 1))
        return refuse_flag(command, word, length, word + 1);
    for (const char *at = word + 1; *at; at++) {
        const struct flag *flag = flag_by_letter(command, *at);
        if (!flag) {
            const char typed[] = {'-', *at};
            return refuse_flag(command, typed, sizeof typed, word + 1);
        }
        if (flag->value)
            return take_flag(parser, flag, at[1] ? at + 1 : NULL);
        if (!take_flag(parser, flag, NULL))
            return false;
    }
    return true;
}

static bool is_operand(const struct command *command, const char *word)
{
    return word[0] != '-' || word[1] == '\0' ||
           (command->takes_negative_numbers && isdigit((uint8_t)word[1]));
}

static bool check_operands(const struct args *args)
{
    const struct command *command = args->command;
    if (args->operand_count < command->min_operands)
        say(NULL, "%s is missing an operand", command->name);
    else if (args->operand_count > command->max_operands)
        say(NULL, "%s has one operand too many: '%s'", command->name,
            args->operands[command->max_operands]);
    else
        return true;
    say_more("Usage: harc %s [OPTION]... %s", command->name, command->operands);
    return false;
}

bool args_parse(struct args *args, const struct command *command, int count, char *const *words)
{
    *args = (struct args){.command = command};
    args->operands = calloc((size_t)count + 1, sizeof *args->operands);
    if (!args->operands)
        return say_no_memory();

    struct args_parser parser = {.args = args, .next = words, .end = words + count};
    bool good = true;
    bool only_operands = false;
    while (good && !args->help && parser.next < parser.end) {
        const char *word = *parser.next++;
        if (only_operands || is_operand(command, word))
            args->operands[args->operand_count++] = word;
        else if (strcmp(word, "--") == 0)
            only_operands = true;
        else
            good = word[1] == '-' ? take_long_flag(&parser, word) : take_short_flags(&parser, word);
    }
    args->flags = BUFFER_ITEMS(&parser.flags, struct given_flag);
    args->flag_count = BUFFER_COUNT(&parser.flags, struct given_flag);
    if (good && (args->help || check_operands(args)))
        return true;
    args_free(args);
    return false;
}

void args_free(struct args *args)
{
    free(args->flags);
    free(args->operands);
    *args = (struct args){0};
}

static const struct given_flag *last_given(const struct args *args, const char *name)
{
    for (size_t i = args->flag_count; i-- > 0;)
        if (strcmp(args->flags[i].flag->name, name) == 0)
            return &args->flags[i];
    return NULL;
}

bool args_has(const struct args *args, const char *name)
{
    return last_given(args, name) != NULL;
}

size_t args_count(const struct args *args, const char *name)
{
    size_t count = 0;
    for (size_t i = 0; i < args->flag_count; i++)
        count += strcmp(args->flags[i].flag->name, name) == 0;
    return count;
}

bool args_switch(const struct args *args, const char *name, bool by_default)
{
    for (size_t i = args->flag_count; i-- > 0;) {
        const char *given = args->flags[i].flag->name;
        const bool is_negated = strncmp(given, "no-", 3) == 0;
        if (strcmp(is_negated ? given + 3 : given, name) == 0)
            return !is_negated;
    }
    return by_default;
}

const char *args_value(const struct args *args, const char *name)
{
    const struct given_flag *given = last_given(args, name);
    return given ? given->value : NULL;
}

bool args_number(const struct args *args, const char *name, uint64_t min, uint64_t max,
                 uint64_t *number)
{
    const char *text = args_value(args, name);
    if (!text)
        return true;
    int64_t value;
    if (*text == '-' || !parse_integer(text, &value) || (uint64_t)value < min ||
        (uint64_t)value > max) {
        say(NULL, "--%s needs a number from %" PRIu64 " to %" PRIu64 ", not '%s'", name, min, max,
            text);
        return false;
    }
    *number = (uint64_t)value;
    return true;
}

uint64_t args_bits(const struct args *args, const struct flag_bit *bits)
{
    uint64_t given = 0;
    for (; bits->name; bits++)
        if (args_has(args, bits->name))
            given |= bits->bit;
    return given;
}

bool args_once(const struct args *args, const char *name)
{
    const struct given_flag *last = last_given(args, name);
    for (const struct given_flag *given = args->flags; last && given < last; given++) {
        if (given->flag == last->flag) {
            say(NULL, "--%s can be given only once", name);
            return false;
        }
    }
    return true;
}

bool args_exclusive(const struct args *args, const char *name, const char *other)
{
    if (!args_has(args, name))
        return true;
    if (!args_has(args, other))
        return true;
    say(NULL, "--%s and --%s cannot be used together", name, other);
    return false;
}

/* Reads digits that are followed by `end`, and returns what follows that, or NULL. */
static const char *read_number(const char *text, char end, unsigned long *number)
{
    const size_t digits = strspn(text, "0123456789");
    if (digits == 0 || text[digits] != end)
        return NULL;
    *number = strtoul(text, NULL, 10);
    return text + digits + 1;
}

bool args_shard(const struct args *args, uint32_t *index, uint32_t *count)
{
    const char *text = args_value(args, "shard");
    if (!text)
        return true;
    if (!args_once(args, "shard"))
        return false;
    unsigned long part = 0;
    unsigned long whole = 0;
    const char *rest = read_number(text, '/', &part);
    if (!rest || !read_number(rest, '\0', &whole) || whole == 0 || whole > HARC_MAX_SHARDS) {
        say(NULL, "--shard needs I/N, such as 0/4, with N from 1 to %u, not '%s'", HARC_MAX_SHARDS,
            text);
        return false;
    }
    if (part >= whole) {
        say(NULL, "--shard %s: shards count from 0, so the last is %lu/%lu", text, whole - 1,
            whole);
        return false;
    }
    *index = (uint32_t)part;
    *count = (uint32_t)whole;
    return true;
}
